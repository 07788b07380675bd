#include "rcc/analysis/checks.hpp"

#include <fmt/format.h>

#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

using Root = Location::Root;

void check_write(const Instance& instance, const Stmt& stmt) {
  const bool opaque_call = stmt.kind == Stmt::Kind::call && stmt.callee == nullptr;
  if (!opaque_call && stmt.kind != Stmt::Kind::assign) return;
  const Locations written = instance.writes(stmt);
  const auto refuse = [&](const char* what, const char* remedy) {
    throw Refusal(stmt.where, fmt::format("`{}` may write to {}", head_text(stmt), what), remedy);
  };
  if (any_in(written, Root::global) || any_in(written, Root::constant)) {
    refuse("a global, which no rollback restores", "move it into State");
  }
  if (any_in(written, Root::model)) {
    refuse("the model, which all LPs share", "move what changes into State");
  }
  if (any_in(written, Root::message)) {
    refuse("the message, which is needed again after a rollback", "change a copy of it");
  }
}

/// The compiler of the other modes may choose another order than rcc, and then the modes disagree.
bool order_matters(const Instance& instance, const Unordered& group) {
  Locations earlier_writes;
  Locations earlier_reads;
  for (const auto& [statements, value] : group.operands) {
    Locations writes;
    Locations reads = instance.reads(*value);
    for (const Stmt& stmt : statements) {
      writes.merge(instance.writes(stmt));
      reads.merge(instance.reads(stmt));
    }
    writes.erase({Root::local});  // each operand has its own temporaries
    if (overlap(writes, earlier_writes) || overlap(writes, earlier_reads) ||
        overlap(reads, earlier_writes)) {
      return true;
    }
    earlier_writes.merge(writes);
    earlier_reads.merge(reads);
  }
  return false;
}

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

/// The model's own compiler must choose the order, as it does in the other modes. So this leaves
/// the nearest function that may stay as it is untranslated.
void leave_order_to_compiler(const Instance& instance, const Where& where, Program& program) {
  const Refusal refusal(
      where, "one operand may change what another uses, and compilers differ on which comes first",
      "compute one of them in a statement of its own first");
  const Instance* nearest = &instance;
  while (nearest != nullptr && !nearest->function.may_stay) nearest = nearest->caller;
  if (nearest == nullptr) throw Refusal(refusal);
  const std::string warning = refusal.as_warning(nearest->function.title);
  for (Function& each : program.functions) call_as_it_is(nearest->function, warning, each.body);
}

}  // namespace

std::unique_ptr<Effects> checked_effects(Program& program) {
  auto effects = std::make_unique<Effects>(program);
  for (const Instance& instance : effects->instances()) {
    walk(instance.function.body, [&](const Stmt& stmt) { check_write(instance, stmt); });
    for (const Unordered& group : instance.function.unordered) {
      if (!order_matters(instance, group)) continue;
      leave_order_to_compiler(instance, group.where, program);
      effects.reset();  // they are those of the program as it was
      return checked_effects(program);
    }
  }
  return effects;
}

}  // namespace tw::rcc
