#pragma once

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

/// Where the order of operands matters, the model's own compiler must choose it, as it does in the
/// other modes. So this leaves the nearest function that may stay as it is untranslated, and warns.
/// Throws Refusal if there is none.
void leave_disputed_functions(Program& program);

}  // namespace tw::rcc
