// The code of mode rcc: a forward function that fills a tape, and a reverse one that reads it back.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "rcc/analysis/effects.hpp"
#include "rcc/print/unit.hpp"

namespace tw::rcc {

/// What one statement costs, and why.
struct Row {
  Where where;
  unsigned depth;
  std::string text;
  Bound bits = 0;
  std::string note{};
};

struct Explanation {
  std::string title;
  Where where;
  Bound bits;
  std::vector<Row> rows;
};

/// A function that has been reversed.
struct Reversed {
  std::string name;
  std::vector<bool> needed;  // the parameters that its reverse takes
  Bound bits;
};

/// Adds a program's functions and their reverses to a unit.
class Reversal {
 public:
  Reversal(const Program& program, const Effects& effects, Unit& unit);

  /// The most that one event puts on the tape.
  Bound bits() const { return bits_; }

  /// Whether the reverse code calls an inverse that the model has declared.
  bool uses_promise() const { return uses_promise_; }
  void note_promise() { uses_promise_ = true; }

  /// Callers come before what they call.
  const std::vector<Explanation>& explanations() const { return explanations_; }

  /// `known` are the parameters whose values the caller's reverse can give for free.
  Reversed of(const Instance& instance, const std::vector<bool>& known);

  const Unit& unit() const { return unit_; }
  const Variable& tape() const { return tape_; }
  const Program& program() const { return program_; }

 private:
  Unit& unit_;
  const Program& program_;
  Variable tape_ = recorder("tape", "Tape");
  Variable reader_ = recorder("tape", "Reader");
  std::map<std::pair<const Instance*, std::vector<bool>>, Reversed> done_;
  std::set<std::string> explained_;
  std::vector<Explanation> explanations_;
  Bound bits_;
  bool uses_promise_ = false;
};

}  // namespace tw::rcc
