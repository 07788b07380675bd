// From programs to what rcc prints.
#pragma once

#include <deque>
#include <string>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

struct Output {
  std::string code;         // a header, to be included after the models' own
  std::string explanation;  // each statement's bits
  std::string warnings{};   // lines
};

/// Throws Refusal.
Output compile(std::deque<Program> programs, bool line_marks);

}  // namespace tw::rcc
