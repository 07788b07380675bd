#pragma once

#include <set>
#include <string>

#include "rcc/analysis/effects.hpp"

namespace tw::rcc {

/// Where the order of operands matters, the model's own compiler must choose it, as it does in the
/// other modes. So this leaves the nearest function that may stay as it is untranslated.
/// Throws Refusal if there is none.
void leave_disputed_functions(Program& program);

/// One for each of the model's functions that is not translated, and may write to the state.
std::set<std::string> fallback_warnings(const Effects& effects);

/// For a call of such a function, the code that tells the `recorder`, which is the log or the tape.
Block fallback_mark(const Instance& instance, const Stmt& stmt, const std::string& recorder);

}  // namespace tw::rcc
