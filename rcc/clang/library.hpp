// What rcc knows of the standard library by name.
#pragma once

#include <clang/AST/DeclTemplate.h>

#include <string>
#include <vector>

namespace tw::rcc {

/// The name of a class in namespace std, without its arguments. Empty for any other type.
std::string std_name(clang::QualType type);

/// The same for a function. An object such as std::ranges::find gives its own name.
std::string std_name(const clang::FunctionDecl& function);

/// In namespace std or in one that serves it, at any depth.
bool is_standard(const clang::FunctionDecl& function);

/// Strings, queues and stacks count too.
bool is_container(clang::QualType type);

/// A container, or a class such as std::variant that has values of the types that it is given.
bool is_holder(clang::QualType type);

/// The types among a class's template arguments.
std::vector<clang::QualType> type_arguments(clang::QualType type);

/// The types of the values that a value of the type has directly in it.
std::vector<clang::QualType> parts_of(clang::QualType type);

bool has_container(clang::QualType type);

/// The destructors that a value of the type runs, apart from empty ones and those of holders.
std::vector<const clang::CXXDestructorDecl*> own_destructors(clang::QualType type);

/// What an iterator of a container or a span points to. Null for any other type.
clang::QualType item_of_iterator(clang::QualType type);

inline bool is_iterator(clang::QualType type) { return !item_of_iterator(type).isNull(); }

/// The class of which it is a member function. Null if it has none.
clang::QualType class_of(const clang::FunctionDecl& function);

/// A call of std::move, std::forward or std::as_const.
bool is_same_object(const clang::CallExpr& call);

/// A member of a container that reads no item, apart from keys, and writes nothing.
bool reads_structure(const clang::FunctionDecl& member);

/// A function that writes nothing itself, even if its parameters would let it.
bool only_reads(const clang::FunctionDecl& function);

}  // namespace tw::rcc
