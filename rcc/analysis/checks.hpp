#pragma once

#include "rcc/analysis/effects.hpp"

namespace tw::rcc {

/// The Refusal of operands whose order matters.
struct OrderMatters : Refusal {
  OrderMatters(const Where& where, const Instance& instance);

  std::vector<const Function*> chain;  // where they are, and then its callers
};

/// Throws Refusal if the instance may write outside its LP, or if its result depends on an order of
/// evaluation on which compilers differ.
void check(const Instance& instance);

}  // namespace tw::rcc
