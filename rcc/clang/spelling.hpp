#pragma once

#include <clang/AST/ASTContext.h>
#include <clang/AST/DeclCXX.h>
#include <clang/AST/ExprCXX.h>

#include <map>
#include <string>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

using llvm::dyn_cast;
using llvm::isa;

inline bool among(const std::string& name, std::initializer_list<const char*> names) {
  return llvm::is_contained(names, name);
}

/// Empty for an operator or a constructor.
std::string plain_name(const clang::NamedDecl& decl);

/// Whether it is a member of the class or class template of that qualified name.
bool is_member_of(const clang::Decl& decl, const std::string& name);

/// A friend, which only its arguments can find.
inline bool is_found_by_arguments(const clang::NamedDecl& decl) {
  return decl.getFriendObjectKind() != clang::Decl::FOK_None && !decl.isCXXClassMember();
}

clang::QualType type_of(const clang::TagDecl& tag);

/// Without its array bounds and its const.
inline clang::QualType element_of(clang::QualType type) {
  return {type.getCanonicalType()->getBaseElementTypeUnsafe(), 0};
}

/// Whether generated code cannot name it. That is so if it is, or is made from, a lambda, a type
/// that is declared inside a function, or one with no name that Spelling has no other way to write.
bool is_nameless(clang::QualType type);
bool has_nameless(llvm::ArrayRef<clang::TemplateArgument> arguments);

/// Whether a value of this type lets its holder write to something else.
bool grants_write(clang::QualType type);

/// Names, types and constants as the generated code must write them, outside the scope they came
/// from.
class Spelling {
 public:
  Spelling(const clang::ASTContext& context, clang::QualType model);

  const std::string& model() const { return model_; }

  Where where(clang::SourceLocation location) const;

  /// As code outside the generated classes writes it.
  std::string full_name(clang::QualType type) const;

  /// Without its own const.
  const Type& type(clang::QualType type);

  std::string name(const clang::NamedDecl& decl);

  /// The first `count` template arguments of a function, in brackets.
  std::string template_arguments(const clang::FunctionDecl& function, unsigned count) const;
  std::string template_arguments(const clang::VarDecl& variable) const;

  ExprPtr integer(const llvm::APSInt& value, clang::QualType type);
  ExprPtr size(std::uint64_t value);  // a std::size_t
  ExprPtr real(const llvm::APFloat& value, clang::QualType type);

 private:
  std::string bracketed(llvm::ArrayRef<clang::TemplateArgument> arguments) const;
  std::string shortened(const std::string& text) const;

  const clang::ASTContext& context_;
  clang::PrintingPolicy policy_;
  std::string model_;
  std::map<void*, Type> types_;
};

}  // namespace tw::rcc
