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
void check_order(const Instance& instance, const Unordered& group) {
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
      throw OrderMatters(group.where, instance);
    }
    earlier_writes.merge(writes);
    earlier_reads.merge(reads);
  }
}

}  // namespace

OrderMatters::OrderMatters(const Where& where, const Instance& instance)
    : Refusal(where,
              "one operand may change what another uses, and compilers differ on which comes first",
              "compute one of them in a statement of its own first") {
  for (const Instance* each = &instance; each != nullptr; each = each->caller)
    chain.push_back(&each->function);
}

void check(const Instance& instance) {
  walk(instance.function.body, [&](const Stmt& stmt) { check_write(instance, stmt); });
  for (const Unordered& group : instance.function.unordered) check_order(instance, group);
}

}  // namespace tw::rcc
