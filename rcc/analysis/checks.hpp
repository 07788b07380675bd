#pragma once

#include <memory>

#include "rcc/analysis/effects.hpp"

namespace tw::rcc {

/// Throws Refusal if the program may write outside its LP. Where a result depends on an order of
/// evaluation on which compilers differ, it makes a function fall back, or throws if none may.
std::unique_ptr<Effects> checked_effects(Program& program);

}  // namespace tw::rcc
