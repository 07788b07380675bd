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

/// Assigning to a std::tuple or a std::pair of references writes through them.
bool has_reference(clang::QualType type);

/// Whether a variable of the type needs no initialiser.
bool starts_by_default(clang::QualType type);

bool is_assignable(clang::QualType type);

/// Whether moving a value of the type may run the model's code, or copy a container.
bool copies_itself(clang::QualType type);

/// What a program prints to. None leads to the state.
bool is_stream(clang::QualType type);

/// The destructors that a value of the type runs, apart from empty ones and those of holders.
std::vector<const clang::CXXDestructorDecl*> own_destructors(clang::QualType type);

/// The type that a class declares by that name. Null if there is none.
clang::QualType member_type(clang::QualType type, const std::string& name);

/// What an iterator of a container or a span points to. Null for any other type.
clang::QualType item_of_iterator(clang::QualType type);

inline bool is_iterator(clang::QualType type) { return !item_of_iterator(type).isNull(); }

/// The class of which it is a member function. Null if it has none.
clang::QualType class_of(const clang::FunctionDecl& function);

/// A throw, or a call that does not return.
bool stops(const clang::Stmt& stmt);

/// A call of std::move, std::forward or std::as_const.
bool is_same_object(const clang::CallExpr& call);

/// A member of a container that reads no item, apart from keys, and writes nothing.
bool reads_structure(const clang::FunctionDecl& member);

/// A member of a container that takes items from another, or gives some away, at their addresses.
/// No other function of the library can do that, except by calling one of these.
bool moves_items(const clang::FunctionDecl& function);

/// A function that writes nothing itself, even if its parameters would let it.
bool only_reads(const clang::FunctionDecl& function);

}  // namespace tw::rcc
