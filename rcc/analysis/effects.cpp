#include "rcc/analysis/effects.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "rcc/analysis/moves.hpp"

namespace tw::rcc {
namespace {

using Kind = Expr::Kind;
using Root = Location::Root;

template <class Change>
Locations each_of(const Locations& locations, Change change) {
  Locations changed;
  for (const Location& location : locations) changed.insert(std::invoke(change, location));
  return changed;
}

Locations parts_at(const Locations& objects, const Step& step) {
  return each_of(objects, [&](const Location& object) { return object.part(step); });
}

/// A reference stays on its object. Any other pointer can move.
Locations range_of(const Type& type, const Locations& pointees) {
  return type.reference ? pointees : each_of(pointees, &Location::anywhere_in_array);
}

bool is_array_index(const Expr& expr) {
  return expr.kind == Kind::index && expr.operand().type.kind != Type::Kind::pointer;
}

/// Whether the place is a variable, or a part of one, reached without a pointer.
bool is_named(const Expr& place) {
  if (place.kind == Kind::member || is_array_index(place)) return is_named(place.operand());
  return place.kind == Kind::variable;
}

}  // namespace

const Instance* Instance::callee(const Stmt& call) const {
  const auto found = call.callee != nullptr ? callees.find(call.site) : callees.end();
  return found != callees.end() ? found->second : nullptr;
}

Locations Instance::places(const Expr& place) const {
  if (!is_place(place)) return {{Root::local}};
  if (place.kind == Kind::variable) return {local(*place.variable)};
  if (place.kind == Kind::global) return {{place.unstable ? Root::global : Root::constant}};
  if (place.kind == Kind::deref) return pointees(place.operand());
  if (place.kind == Kind::member) return parts_at(places(place.operand()), place.step);
  if (is_array_index(place)) {
    const std::optional<std::int64_t> subscript = place.operand(1).constant;
    const std::uint64_t offset =
        static_cast<std::uint64_t>(subscript.value_or(0)) * place.type.bits;
    return parts_at(places(place.operand()), {offset, place.type.bits, true, !subscript});
  }
  if (place.kind == Kind::index) {
    return each_of(pointees(place.operand()), &Location::anywhere_in_array);
  }
  Locations either = places(place.operand(1));
  either.merge(places(place.operand(2)));
  return either;
}

Locations Instance::pointees(const Expr& value) const {
  if (!value.type.holds_pointers) return {};
  if (is_place(value)) return effects.held_by(places(value));
  if (value.kind == Kind::address) return places(value.operand());
  if (value.kind == Kind::decay) return parts_at(places(value.operand()), value.step);
  if (value.kind == Kind::literal)
    return value.text == "nullptr" ? Locations{} : Locations{{Root::constant}};
  if (value.inside) {
    const Locations parts = parts_at(pointees(value.operand()), value.step);
    return value.member ? parts_at(parts, *value.member) : parts;
  }

  Locations found;
  for (const ExprPtr& operand : value.operands) {
    const bool only_writable = value.type.writable && !value.type.writable_beyond;
    found.merge(value.kind != Kind::call ? pointees(*operand)
                : only_writable          ? writable_through(*operand)
                                         : reach(*operand));
  }
  if (value.kind == Kind::call) {
    if (value.unstable || (value.operands.empty() && !value.shallow)) found.insert({Root::global});
    return each_of(found, value.strays ? &Location::whole : &Location::anywhere_inside);
  }
  if (value.kind == Kind::cast && value.unstable) return each_of(found, &Location::whole);
  return value.kind == Kind::binary ? each_of(found, &Location::anywhere_in_array) : found;
}

Locations Instance::reach(const Expr& argument) const {
  Locations found = range_of(argument.type, pointees(argument));
  for (std::size_t before = 0; before != found.size();) {
    before = found.size();
    found.merge(
        each_of(effects.held_by(those_in(found, Root::local)), &Location::anywhere_in_array));
  }
  return found;
}

Locations Instance::writable_through(const Expr& argument) const {
  const Type& type = argument.type;
  if (argument.kind == Kind::closure && type.writable) {
    Locations found;
    for (const ExprPtr& capture : argument.operands) found.merge(writable_through(*capture));
    return found;
  }
  if (!type.writable_beyond)
    return type.writable ? range_of(type, pointees(argument)) : Locations{};
  Locations found = reach(argument);
  if (type.kind == Type::Kind::pointer && !type.writable) {
    for (const Location& constant : pointees(argument)) {
      if (constant.root != Root::state) found.erase(constant);
    }
  }
  return found;
}

Locations Instance::written_through(const Expr& argument, const Expr& call) const {
  Locations found = writable_through(argument);
  if (call.writes_const) {
    for (const Root root : {Root::state, Root::local}) found.merge(those_in(reach(argument), root));
  }
  return call.writes_beside ? each_of(found, &Location::whole) : found;
}

void Instance::add_reads(const Expr& expr, bool loaded, bool by_name, Locations& found) const {
  if (loaded && is_place(expr) && (by_name || !is_named(expr))) found.merge(places(expr));
  if (expr.kind == Kind::deref && expr.structural) found.merge(parts_at(places(expr), structure));
  for (std::size_t i = 0; i < expr.operands.size(); ++i) {
    const bool only_located = expr.kind == Kind::address || expr.kind == Kind::decay ||
                              expr.kind == Kind::member || (i == 0 && is_array_index(expr)) ||
                              (i != 0 && expr.kind == Kind::conditional && is_place(expr));
    add_reads(expr.operand(i), !only_located, by_name, found);
    if (expr.kind != Kind::call || expr.shallow) continue;
    if (expr.structural && i == 0) {
      found.merge(parts_at(pointees(expr.operand()), structure));
      continue;
    }
    found.merge(expr.strays ? each_of(reach(expr.operand(i)), &Location::whole)
                            : reach(expr.operand(i)));
  }
  if (expr.kind == Kind::call && expr.unstable) found.insert({Root::global});
}

Locations Instance::reads(const Expr& value) const {
  Locations found;
  add_reads(value, true, true, found);
  return found;
}

Locations Instance::reads(const Stmt& stmt, bool by_name) const {
  Locations found;
  walk(stmt, [&](const Stmt& each) {
    if (each.target) add_reads(*each.target, true, by_name, found);
    if (const Instance* called = callee(each)) {
      for (const ExprPtr& argument : each.value->operands)
        add_reads(*argument, true, by_name, found);
      found.merge(Locations(called->outer_reads));
    } else if (each.value) {
      add_reads(*each.value, true, by_name, found);
    }
  });
  return found;
}

Locations Instance::written_by_call(const Stmt& call) const {
  if (const Instance* called = callee(call)) return called->outer_writes;
  if (call.extent) {
    const auto bytes = static_cast<std::uint32_t>(
        std::min<std::uint64_t>(call.extent->constant.value_or(-1), UINT32_MAX));
    return each_of(pointees(call.value->operand()),
                   [&](const Location& start) { return start.covering(8ULL * bytes); });
  }
  Locations found;
  for (const ExprPtr& argument : call.value->operands)
    found.merge(written_through(*argument, *call.value));
  return found;
}

Locations Instance::writes(const Stmt& stmt, bool by_name) const {
  Locations found;
  walk(stmt, [&](const Stmt& each) {
    if (each.variable != nullptr && by_name) found.insert(local(*each.variable));
    if (each.target && (by_name || !is_named(*each.target))) found.merge(places(*each.target));
    if (each.kind == Stmt::Kind::call) found.merge(written_by_call(each));
  });
  return found;
}

Effects::Effects(const Program& program) {
  const Instance& top = instantiate(*program.entry, nullptr, 0);
  const std::vector<Location> arguments{
      {Root::model}, {Root::state}, {Root::message}, {Root::local, &top}, {Root::context}};
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    store({top.local(*top.function.parameters[i])}, {arguments[i]});
  }
  while (std::exchange(grew_, false)) {
    ItemMoves moves;
    for (const Instance& instance : instances_) {
      walk(instance.function.body, [&](const Stmt& stmt) {
        propagate(instance, stmt);
        moves.add(instance, stmt);
      });
    }
    for (auto& [holder, pointees] : held_) grow(pointees, moves.destinations_of(pointees));
  }
  do {
    for (auto instance = instances_.rbegin(); instance != instances_.rend(); ++instance) {
      for (const Stmt& stmt : instance->function.body) {
        grow(instance->outer_writes, instance->writes(stmt, false));
        grow(instance->outer_reads, instance->reads(stmt, false));
      }
      if (const ExprPtr& result = instance->function.result) {
        grow(instance->outer_reads, instance->reads(evaluate({}, result), false));
      }
    }
  } while (std::exchange(grew_, false));
}

Instance& Effects::instantiate(const Function& function, const Instance* caller,
                               std::size_t depth) {
  if (!function.complete) {
    throw Refusal(function.where, function.title + " is recursive and cannot be translated",
                  "keep to the supported language in it");
  }
  if (instances_.size() == most_instances || depth > longest_chain) {
    throw Refusal(function.where,
                  fmt::format("the handler has over {} chains of calls, or one over {} long",
                              most_instances, longest_chain),
                  "use loops in place of repeated calls");
  }
  instances_.push_back({*this, function, caller});
  Instance& instance = instances_.back();
  walk(function.body, [&](const Stmt& stmt) {
    if (stmt.callee == nullptr) return;
    const Instance* above = &instance;
    while (above != nullptr && &above->function != stmt.callee) above = above->caller;
    instance.callees[stmt.site] =
        above != nullptr ? above : &instantiate(*stmt.callee, &instance, depth + 1);
  });
  return instance;
}

Locations Effects::held_by(const Locations& holders) const {
  Locations found;
  for (const Location& holder : holders) {
    // The state holds no pointers, and nothing else that outlives the event can point into it.
    if (holder.root != Root::local) {
      found.insert(holder.whole());
    } else if (const auto held = held_.find(holder.whole()); held != held_.end()) {
      found.insert(held->second.begin(), held->second.end());
    }
  }
  return found;
}

void Effects::grow(Locations& set, const Locations& more) {
  for (const Location& location : more) grew_ = set.insert(location).second || grew_;
}

void Effects::store(const Locations& holders, const Locations& pointees) {
  if (pointees.empty()) return;
  for (const Location& holder : holders) grow(held_[holder.whole()], pointees);
}

void Effects::propagate(const Instance& instance, const Stmt& stmt) {
  const Locations result =
      stmt.variable != nullptr ? Locations{instance.local(*stmt.variable)} : Locations{};
  if (const Instance* callee = instance.callee(stmt)) {
    const Function& function = callee->function;
    for (std::size_t i = 0; i < function.parameters.size(); ++i) {
      store({callee->local(*function.parameters[i])}, instance.pointees(stmt.value->operand(i)));
    }
    if (function.result) store(result, callee->pointees(*function.result));
    return;
  }
  if (stmt.value) store(result, instance.pointees(*stmt.value));
  if (stmt.target && stmt.target->type.holds_pointers) {
    store(instance.places(*stmt.target), stmt.op == "="
                                             ? instance.pointees(*stmt.value)
                                             : range_of({}, instance.pointees(*stmt.target)));
  }
  if (stmt.kind != Stmt::Kind::call) return;
  // A function that is not translated may copy or move any pointer that it can get at.
  Locations reached;
  for (const ExprPtr& argument : stmt.value->operands) {
    reached.merge(instance.writable_through(*argument));
    // Of what it can only read, that which never changes does not matter.
    for (const Root root : {Root::state, Root::local, Root::global})
      reached.merge(those_in(instance.reach(*argument), root));
  }
  for (const Location& written : those_in(instance.written_by_call(stmt), Root::local)) {
    if (written.variable == nullptr || !written.variable->type.holds_pointers) continue;
    Locations others = each_of(reached, &Location::anywhere_inside);
    std::erase_if(others, [&](const Location& each) { return each.whole() == written.whole(); });
    store({written}, others);
  }
}

}  // namespace tw::rcc
