#include "rcc/analysis/facts.hpp"

#include <algorithm>

namespace tw::rcc {
namespace {

using Root = Location::Root;

/// Facts are built from facts, so without a limit they could double with each statement.
constexpr int largest_fact = 64;

/// A local container writes its items unrecorded, and they may be the state's before or after. So
/// the reverse code cannot count on an item's value. And any change may spoil an iterator.
bool depends_on_items(const Instance& instance, const Expr& expr) {
  bool depends = std::ranges::any_of(those_in(instance.reads(expr), Root::state), &Location::owned);
  walk(expr, [&](const Expr& part) {
    depends = depends || part.type.iterator;
    if (part.kind != Expr::Kind::call || part.shallow) return;
    for (std::size_t i = part.structural ? 1 : 0; i < part.operands.size(); ++i) {
      depends = depends ||
                (part.operand(i).type.owns && any_in(instance.reach(part.operand(i)), Root::state));
    }
  });
  return depends;
}

/// Whether it costs little to compute again what the variable starts as, and gives the same.
bool may_have_fact(const Variable& variable, const Expr& value) {
  const Type& type = variable.type;
  return type.kind != Type::Kind::array && (!type.owns || type.kind == Type::Kind::pointer) &&
         !(variable.is_static && has_call(value));
}

}  // namespace

void Facts::give(const Variable& variable, const Variable& copy) { values_[&variable] = use(copy); }

ExprPtr Facts::substitute(const ExprPtr& expr) const {
  if (expr->kind == Expr::Kind::variable) {
    const auto found = values_.find(expr->variable);
    return found != values_.end() ? found->second : nullptr;
  }
  // A local's value can stand in for the local only under a reference to const.
  const bool locates =
      expr->kind == Expr::Kind::decay ||
      (expr->kind == Expr::Kind::address && (!expr->implicit || expr->type.writable));
  if (locates && any_in(instance_->places(expr->operand()), Root::local)) return nullptr;
  std::vector<ExprPtr> operands;
  for (const ExprPtr& operand : expr->operands) {
    if (!operands.emplace_back(substitute(operand))) return nullptr;
  }
  return operands == expr->operands ? expr : with_operands(*expr, std::move(operands));
}

ExprPtr Facts::recall(const ExprPtr& expr, const Locations& written) const {
  if (any_in(instance_->pointees(*expr), Root::local)) return nullptr;
  ExprPtr recalled = substitute(expr);
  if (!recalled || depends_on_items(*instance_, *recalled)) return nullptr;
  const Locations read = instance_->reads(*recalled);
  if (any_in(read, Root::global) || overlap(those_in(read, Root::state), written)) return nullptr;
  return recalled;
}

std::string Facts::obstacle(const Expr& expr) const {
  const Variable* lost = nullptr;
  walk(expr, [&](const Expr& part) {
    if (lost == nullptr && !values_.contains(part.variable)) lost = part.variable;
  });
  if (lost != nullptr) return "`" + lost->name + "` cannot be worked out again";
  if (depends_on_items(*instance_, expr)) return "it depends on what a container holds";
  if (any_in(instance_->reads(expr), Root::global)) return "it reads a global that may change";
  return any_in(instance_->reads(expr), Root::state) ? "it reads state that may change here"
                                                     : "it reads a local through a pointer";
}

void Facts::pass(const Stmt& stmt) {
  const Variable* set = stmt.kind == Stmt::Kind::declare ? stmt.variable
                        : stmt.target && stmt.op == "="  ? stmt.target->variable
                                                         : nullptr;
  const bool has_value = set != nullptr && stmt.value && may_have_fact(*set, *stmt.value);
  const ExprPtr value = has_value ? recall(stmt.value, {}) : nullptr;
  forget(instance_->writes(stmt));
  if (value && size_of(*value) <= largest_fact) values_[set] = typed(value);
}

void Facts::forget(const Locations& written) {
  for (const Location& location : written) {
    if (location.owner == instance_) values_.erase(location.variable);
  }
  const Locations state = those_in(written, Root::state);
  if (state.empty()) return;
  std::erase_if(values_,
                [&](const auto& fact) { return overlap(instance_->reads(*fact.second), state); });
}

void Facts::meet(const Facts& other) {
  std::erase_if(values_, [&](const auto& fact) {
    const auto found = other.values_.find(fact.first);
    return found == other.values_.end() || found->second != fact.second;
  });
}

}  // namespace tw::rcc
