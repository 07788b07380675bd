// Looks through a function and all that it calls, to learn whether it can be called as it is.
#pragma once

#include <clang/AST/DeclCXX.h>
#include <clang/AST/ExprCXX.h>

#include <map>
#include <string>
#include <vector>

namespace tw::rcc {

/// Why a function cannot be called as it is. On the way to an exception it may print, allocate and
/// call what rcc cannot see: none of that reaches the state, except through its arguments.
struct Obstacle {
  std::string reason;  // completes "it ..."
  std::string remedy;
  bool hides_write = false;                     // to something const
  const clang::FunctionDecl* unseen = nullptr;  // whose body is not in sight, if that is the reason
};

inline const Obstacle allocates{"allocates memory by itself",
                                "use an array or a standard container"};
inline const Obstacle does_io{"does input or output, which cannot be taken back",
                              "count in State, and report through results()"};

struct Survey {
  bool writes = false;  // through its arguments, whether it then returns or throws
  bool reads_global = false;
  Obstacle obstacle{};  // its reason is empty if the function keeps to its arguments
  bool strays = false;  // it casts an argument, or takes its address, and so may read beside it
  bool writes_beside = false;        // or write there
  bool writes_before_throw = false;  // in the operand of a throw, or in a call that does not return
  bool writes_const = false;         // and there perhaps to what it was given as const
  bool moves_items = false;          // see the function of that name
  bool has_promises = false;         // the model vouches for some of it, by an attribute
  bool has_own_code = false;         // some of it is not a library's
  bool has_objects = false;          // that code has lambdas, or objects with destructors
  std::vector<const clang::FunctionDecl*> callbacks{};  // of that code, what a library calls

  void block(const Obstacle& found) {
    if (obstacle.reason.empty() || (found.hides_write && !obstacle.hides_write)) obstacle = found;
  }
};

/// From the standard library or another that is installed, but not from twstudy.
bool is_library(const clang::FunctionDecl& function);

/// Declared in one of the headers that twstudy offers to models.
bool is_twstudys(const clang::Decl& decl);

/// One of twstudy/detail/visit.hpp.
bool is_stand_in(const clang::FunctionDecl& function);

bool leads_to_function(clang::QualType type);

/// The function that an argument names, or null.
const clang::FunctionDecl* function_named_by(const clang::Expr& argument);

/// operator new or operator delete.
bool allocates_memory(const clang::FunctionDecl& function);

/// memcpy and its kin, which write a given number of bytes at their first argument.
bool writes_extent(const clang::FunctionDecl& function);

/// Whether the caller gives the function anything that it could write to.
bool takes_writable(const clang::FunctionDecl& function);

class Surveyor {
 public:
  const Survey& of(const clang::FunctionDecl& function);

  /// Whether a call of it may write to something that its caller can see.
  bool writes(const clang::FunctionDecl& function) {
    return (takes_writable(function) && of(function).writes) || of(function).writes_const;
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
    bool stopping = false;  // it is on the way to an exception
  };

  /// What a function does itself.
  struct Body {
    Survey survey;
    Survey stopping;  // in the operand of a throw, or in a call that does not return
    std::vector<Edge> edges;
  };

  class Scan;
  static void scan(const clang::FunctionDecl& definition, Body& body);
  const Body& body_of(const clang::FunctionDecl& function);

  std::map<const clang::FunctionDecl*, Body> bodies_;
  std::map<const clang::FunctionDecl*, Survey> surveys_;
};

}  // namespace tw::rcc
