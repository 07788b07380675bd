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
  Bound bits;                // the most that it puts on the tape
};

/// Adds a program's functions and their reverses to a unit.
struct Reversal {
  /// `known` are the parameters whose values the caller's reverse can give for free.
  Reversed of(const Instance& instance, const std::vector<bool>& known);

  const Program& program;
  Unit& unit;
  bool uses_promise = false;  // the reverse code calls an inverse that the model has declared
  std::vector<Explanation> explanations{};  // callers come before what they call
  std::set<std::string> explained{};
  std::map<std::pair<const Instance*, std::vector<bool>>, Reversed> done{};
};

}  // namespace tw::rcc
