// A Janus program, with its names resolved.
#pragma once

#include <cstdint>
#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "rcc/tree/tree.hpp"

namespace tw::janus {

using rcc::Refusal;

struct Place {
  std::string_view file;
  unsigned line = 1;
  unsigned column = 1;
};

struct Variable {
  std::string name;
  unsigned dimensions = 0;  // a stack has one
  bool is_stack = false;
  std::uint64_t length = 0;  // of an array that is declared with one
  bool changed = false;      // by its procedure, or by one that it is passed to
};

struct Expr {
  enum class Kind { number, variable, size, top, nil, unary, binary };

  Kind kind;
  Place place;
  std::string op{};
  std::uint64_t value = 0;
  Variable* variable = nullptr;
  std::vector<Expr> operands{};  // of a variable or a size, the indices
  unsigned depth = 1;
  bool is_target = false;  // the statement changes it
  bool may_alias = false;  // it is an element, and so is a target in the same array

  unsigned dimensions() const {
    return kind == Kind::variable ? variable->dimensions - operands.size() : 0;
  }

  bool is_stack() const { return kind == Kind::variable && variable->is_stack; }

  /// Whether a change to its variable may change its value. An array keeps its size.
  bool reads() const {
    return kind == Kind::variable || (variable != nullptr && variable->is_stack);
  }
};

struct Procedure;

struct Stmt {
  enum class Kind {
    update,     // target, value
    swap,       // two targets
    push,       // a number and a stack, both targets
    choice,     // test, assertion; then, else
    loop,       // from, until; do, loop
    iterate,    // first, step, last
    local,      // initial and final value, unless it is an array
    call,       // the arguments
    assertion,  // the condition
    output,     // what is printed between its pieces
    error,      // none
  };

  Kind kind;
  Place place;
  std::string text{};  // the operator of an update, or the name in a call
  std::vector<Expr> values{};
  std::vector<Stmt> body{};
  std::vector<Stmt> second_body{};
  Variable* variable = nullptr;
  const Procedure* callee = nullptr;
  bool inverted = false;              // an uncall, or a pop
  std::vector<std::string> pieces{};  // the text of an output or an error
};

struct Procedure {
  std::string name;
  Place place;
  std::vector<Variable*> parameters{};
  std::vector<Stmt> body{};
};

struct Program {
  std::string_view file;
  std::deque<Variable> variables{};
  std::deque<Procedure> procedures{};
};

[[noreturn]] inline void refuse(Place place, const std::string& reason, const std::string& remedy) {
  throw Refusal({std::string(place.file), place.line, place.column}, reason, remedy);
}

/// Calls `visit` on a tree of expressions, from the top.
template <class E, class Visit>
void for_each_part(E& expr, const Visit& visit) {
  visit(expr);
  for (E& operand : expr.operands) for_each_part(operand, visit);
}

}  // namespace tw::janus
