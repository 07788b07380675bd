#include "rcc/analysis/fallback.hpp"

#include <algorithm>

#include "rcc/analysis/checks.hpp"

namespace tw::rcc {
namespace {

void call_as_it_is(const Function& callee, const std::string& warning, Block& block) {
  for (Stmt& stmt : block) {
    if (stmt.callee == &callee) {
      stmt.callee = nullptr;
      stmt.fallback = warning;
    }
    call_as_it_is(callee, warning, stmt.body);
    for (Arm& arm : stmt.arms) call_as_it_is(callee, warning, arm.body);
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
      const std::string warning = refusal.as_warning((*nearest)->title);
      for (Function& function : program.functions) call_as_it_is(**nearest, warning, function.body);
    }
  }
}

std::set<std::string> fallback_warnings(const Effects& effects) {
  std::set<std::string> warnings;
  for (const Instance& instance : effects.instances()) {
    walk(instance.function.body, [&](const Stmt& stmt) {
      if (stmt.fallback && instance.writes_state(stmt)) warnings.insert(*stmt.fallback);
    });
  }
  return warnings;
}

Block fallback_mark(const Instance& instance, const Stmt& stmt, const std::string& recorder) {
  if (!stmt.fallback || !instance.writes_state(stmt)) return {};
  return {evaluate(stmt.where, call(recorder + ".fall_back"))};
}

}  // namespace tw::rcc
