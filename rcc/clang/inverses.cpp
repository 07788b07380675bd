// Reads TW_UNDONE_BY.
#include <clang/AST/Attr.h>

#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

ExprPtr slot(std::optional<std::int64_t> argument) {
  return make({.kind = Expr::Kind::slot, .constant = argument});
}

std::optional<Inverse> standard_inverse(const std::string& name, const Expr& original) {
  if (name == "std::swap" && original.operands.size() == 2)
    return Inverse{call(name, {slot(0), slot(1)}), true};
  const auto is_pointer = [](const ExprPtr& argument) {
    return argument->type.kind == Type::Kind::pointer;
  };
  if (!llvm::all_of(original.operands, is_pointer)) return {};
  if (name == "std::reverse") return Inverse{call(name, {slot(0), slot(1)}), true};
  if (name != "std::rotate") return {};
  return Inverse{
      call(name, {slot(0), binary(slot(0), "+", binary(slot(2), "-", slot(1))), slot(2)}), true};
}

const clang::NamedDecl* declared_beside(const clang::FunctionDecl& function,
                                        const std::string& name) {
  const auto found = function.getDeclContext()->getRedeclContext()->lookup(
      &function.getASTContext().Idents.get(name));
  return found.empty() ? nullptr : found.front();
}

ExprPtr argument_named(const std::string& word, const clang::FunctionDecl& function,
                       const Expr& original) {
  for (unsigned i = 0; i < function.getNumParams(); ++i) {
    if (plain_name(*function.getParamDecl(i)) == word) return slot(i + (original.method ? 1 : 0));
  }
  const bool has_result = original.type.name != "void" && !original.type.holds_pointers;
  if (word == "result" && has_result) return slot({});
  return word.find_first_not_of("-0123456789") == std::string::npos ? literal(word) : nullptr;
}

Inverse declared_inverse(const std::string& text, const clang::FunctionDecl& function,
                         const Expr& original, Spelling& spelling) {
  const auto refusal = [&](const std::string& reason) {
    return Refusal(
        spelling.where(function.getLocation()), "TW_UNDONE_BY(" + text + ") " + reason,
        "write a call such as undo(by, 2, result): a function of the same scope, with parameters, "
        "integers or a result that is returned by value");
  };
  const auto [head, rest] = llvm::StringRef(text).split('(');
  const std::string name = head.trim().str();
  if (!rest.rtrim().str().ends_with(')')) throw refusal("is not a call");
  const clang::NamedDecl* partner = declared_beside(function, name);
  if (partner == nullptr) throw refusal("names no function beside this one");

  Expr inverse{Expr::Kind::call, {}, name};
  inverse.method = original.method;
  if (original.method) {
    inverse.operands.push_back(slot(0));
  } else {
    const std::string own = spelling.name(function);
    inverse.text = own.substr(0, own.size() - function.getNameAsString().size()) + name;
  }
  // A template gets the arguments that the call spelt out.
  const std::size_t brackets = original.text.rfind(function.getNameAsString() + "<");
  if (isa<clang::FunctionTemplateDecl>(partner) && brackets != std::string::npos &&
      original.text.ends_with('>')) {
    inverse.text += original.text.substr(brackets + function.getNameAsString().size());
  }
  llvm::SmallVector<llvm::StringRef, 4> words;
  rest.rtrim().drop_back().trim().split(words, ',', -1, false);
  for (const llvm::StringRef word : words) {
    if (!inverse.operands.emplace_back(argument_named(word.trim().str(), function, original))) {
      throw refusal("has the unknown argument " + word.trim().str());
    }
  }
  return {.call = make(std::move(inverse)), .is_promise = !is_twstudys(function)};
}

}  // namespace

std::optional<Inverse> inverse_of(const clang::FunctionDecl& function, const Expr& call,
                                  Spelling& spelling) {
  if (is_library(function)) return standard_inverse(spelling.name(function), call);
  const std::string prefix = "undone by ";
  for (const clang::FunctionDecl* declaration : function.redecls()) {
    for (const auto* note : declaration->specific_attrs<clang::AnnotateAttr>()) {
      const std::string text = note->getAnnotation().str();
      if (note->isInherited() || !text.starts_with(prefix)) continue;
      return declared_inverse(text.substr(prefix.size()), *declaration, call, spelling);
    }
  }
  return {};
}

}  // namespace tw::rcc
