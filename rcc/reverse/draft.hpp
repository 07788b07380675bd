#pragma once

#include <deque>
#include <map>

#include "rcc/analysis/facts.hpp"
#include "rcc/reverse/reversal.hpp"

namespace tw::rcc {

/// A stretch of instrumented code, and the code that undoes it.
struct Code {
  Block forward;
  Block reverse;

  void then(Code later) {
    append(forward, std::move(later.forward));
    reverse.insert(reverse.begin(), std::make_move_iterator(later.reverse.begin()),
                   std::make_move_iterator(later.reverse.end()));
  }
};

/// The variables that rcc adds to one function.
class Temporaries {
 public:
  explicit Temporaries(const Function& function) {
    for (const Variable* parameter : function.parameters) names_.fresh(parameter->name);
    walk(function.body, [&](const Stmt& stmt) {
      if (stmt.variable != nullptr) names_.fresh(stmt.variable->name);
    });
  }

  const Variable& add(const std::string& name, Type type) {
    return variables_.emplace_back(
        Variable{names_.fresh(name), std::move(type), false, false, true});
  }

 private:
  Names names_;
  std::deque<Variable> variables_;
};

/// What the statements of one function share.
///
/// A value that several statements of a block need is saved by the last alone. The first of two
/// passes finds out which that is.
struct Draft {
  Reversal& reversal;
  const Instance& instance;
  Temporaries temporaries{instance.function};
  unsigned values_kept = 0;  // numbers them
  std::set<unsigned> superseded{};
};

struct KeptValue {
  unsigned number;
  const Variable* copy;
  Locations reads;
};

/// The values saved so far in a block that control runs straight through.
using KeptValues = std::map<std::string, KeptValue>;

/// For a simple statement that writes state. Fills in the row's bits and note.
Code reverse_write(Draft& draft, const Stmt& stmt, const Facts& facts, KeptValues& kept, Row& row);

inline const Variable tape = recorder("tape", "Tape");
inline const Variable tape_reader = recorder("tape", "Reader");
inline const Type word{Type::Kind::integer, "std::uint64_t", 64};

/// A statement that puts `bits` on the tape.
inline Stmt taped(const Where& where, Bound bits, const std::string& method,
                  std::vector<ExprPtr> arguments) {
  Stmt stmt = evaluate(where, call("tape." + method, std::move(arguments)));
  stmt.bits = bits;
  return stmt;
}

inline Stmt push(const Where& where, ExprPtr value, std::uint64_t bits) {
  return taped(where, bits, "push", {std::move(value), number(bits)});
}

inline ExprPtr pop(std::uint64_t bits, const Type& type = word) {
  return call(type.name == word.name ? "tape.pop" : "tape.pop<" + type.name + ">", {number(bits)});
}

}  // namespace tw::rcc
