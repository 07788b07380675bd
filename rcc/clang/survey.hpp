// Looks through a function and all that it calls, to learn whether it can be called as it is.
#pragma once

#include <clang/AST/DeclCXX.h>
#include <clang/AST/ExprCXX.h>

#include <map>
#include <string>
#include <vector>

namespace tw::rcc {

struct Obstacle {
  std::string reason;  // completes "it ..."
  std::string remedy;
};

struct Survey {
  bool writes = false;  // through its arguments
  bool reads_global = false;
  Obstacle obstacle{};  // its reason is empty if the function keeps to its arguments
  bool strays = false;  // it casts an argument, or takes its address, and so may read beside it
  bool has_own_code = false;  // some of it is not a library's
  bool has_objects = false;   // that code has lambdas, or objects with destructors
  std::vector<const clang::FunctionDecl*> callbacks{};  // of that code, what a library calls
};

/// From the standard library or another that is installed, but not from twstudy.
bool is_library(const clang::FunctionDecl& function);

/// One of twstudy/detail/visit.hpp.
bool is_stand_in(const clang::FunctionDecl& function);

bool leads_to_function(clang::QualType type);

/// The function that an argument names, or null.
const clang::FunctionDecl* function_named_by(const clang::Expr& argument);

/// memcpy and its kin, which write a given number of bytes at their first argument.
bool writes_extent(const clang::FunctionDecl& function);

/// Whether the caller gives the function anything that it could write to.
bool takes_writable(const clang::FunctionDecl& function);

class Surveyor {
 public:
  const Survey& of(const clang::FunctionDecl& function);

  /// Whether a call of it may write to something that its caller can see.
  bool writes(const clang::FunctionDecl& function) {
    return takes_writable(function) && of(function).writes;
  }

 private:
  /// Where the writes of a callee can lead.
  enum class Reach {
    anywhere,
    callbacks,  // only those of the callbacks count, since the library's function only reads
    locals,     // to the caller's own
  };

  struct Edge {
    const clang::FunctionDecl* callee;
    Reach reach;
  };

  /// What a function does itself.
  struct Body {
    Survey survey;
    std::vector<Edge> edges;
  };

  class Scan;
  const Body& body_of(const clang::FunctionDecl& function);

  std::map<const clang::FunctionDecl*, Body> bodies_;
  std::map<const clang::FunctionDecl*, Survey> surveys_;
};

}  // namespace tw::rcc
