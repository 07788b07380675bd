#include "rcc/analysis/fallback.hpp"

#include <algorithm>

#include "rcc/analysis/checks.hpp"

namespace tw::rcc {
namespace {

void call_as_it_is(const Function& callee, Block& block) {
  for (Stmt& stmt : block) {
    if (stmt.callee == &callee) stmt.callee = nullptr;
    call_as_it_is(callee, stmt.body);
    for (Arm& arm : stmt.arms) call_as_it_is(callee, arm.body);
  }
}

}  // namespace

void leave_disputed_functions(Program& program) {
  while (std::ranges::any_of(program.functions, &Function::may_stay)) {
    try {
      const Effects checked(program);
      return;
    } catch (const OrderMatters& refusal) {
      const auto nearest = std::ranges::find_if(refusal.chain, &Function::may_stay);
      if (nearest == refusal.chain.end()) throw;
      program.warnings.insert(refusal.as_warning((*nearest)->title));
      for (Function& function : program.functions) call_as_it_is(**nearest, function.body);
    }
  }
}

}  // namespace tw::rcc
