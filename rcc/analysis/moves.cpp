#include "rcc/analysis/moves.hpp"

#include <algorithm>

namespace tw::rcc {
namespace {

Locations given_up(const Instance& instance, const Expr& value) {
  Locations found;
  for (const Variable* variable : moved_in(value)) found.insert(instance.local(*variable));
  return found;
}

/// The variable, if it may have containers in it.
Locations as_owner(const Instance& instance, const Variable* variable) {
  if (variable == nullptr || !moved_from(*variable)->moved) return {};
  return {instance.local(*variable)};
}

/// Whether the location may be in one of the containers that `owner` has.
bool may_be_item_of(const Location& location, const Location& owner) {
  if (!overlap(location, owner)) return false;
  const auto depth = std::min(std::ssize(location.path), std::ssize(owner.path));
  return location.loose || std::any_of(location.path.begin() + depth, location.path.end(),
                                       [](const Step& step) { return step.owned; });
}

}  // namespace

void ItemMoves::add(const Instance& instance, const Stmt& stmt) {
  if (!stmt.value) return;
  const Locations result = as_owner(instance, stmt.variable);
  if (const Instance* callee = instance.callee(stmt)) {
    const Function& function = callee->function;
    for (std::size_t i = 0; i < function.parameters.size(); ++i)
      add(given_up(instance, stmt.value->operand(i)), as_owner(*callee, function.parameters[i]));
    if (function.result) add(given_up(*callee, *function.result), result);
    return;
  }
  const Locations values = given_up(instance, *stmt.value);
  if (!values.empty()) add(values, stmt.target ? instance.places(*stmt.target) : result);
  if (stmt.moves != Moves::nowhere) add_call(instance, stmt, result);
}

void ItemMoves::add_call(const Instance& instance, const Stmt& call, const Locations& result) {
  Locations sources = given_up(instance, *call.value);
  Locations destinations;
  for (std::size_t i = 0; const ExprPtr& argument : call.value->operands) {
    const Type& type = argument->type;
    const bool takes = i++ == 0 || call.moves != Moves::into_object;
    if (!type.owns && !type.writable_beyond && argument->kind != Expr::Kind::closure &&
        !call.value->writes_beside)
      continue;
    Locations written = instance.written_through(*argument, *call.value);
    // The context has no container of the model's, and a write to any other root is refused.
    std::erase_if(written, [](const Location& each) {
      return each.root != Location::Root::state && each.root != Location::Root::local;
    });
    add(written, result);
    if (takes) destinations.insert(written.begin(), written.end());
    if (!takes || call.moves != Moves::into_object) sources.merge(written);
  }
  add(sources, destinations, call.moves != Moves::anywhere);
}

/// With `keeps_paths`, an item goes from a member of one object to the same member of another. If
/// one location stands for both objects, only the subscripts on the item's path can change.
void ItemMoves::add(const Locations& sources, const Locations& destinations, bool keeps_paths) {
  for (const Location& source : sources) {
    for (const Location& destination : destinations) {
      if (keeps_paths && source == destination && !source.loose) {
        shuffled_.insert(source);
        continue;
      }
      Location item = destination.anywhere_inside();
      item.owned = true;
      destinations_[source].insert(std::move(item));
    }
  }
}

Locations ItemMoves::destinations_of(const Locations& locations) const {
  Locations found;
  for (const auto& [source, destinations] : destinations_) {
    for (const Location& location : locations) {
      if (may_be_item_of(location, source)) found.insert(destinations.begin(), destinations.end());
    }
  }
  for (Location location : locations) {
    const auto has_it = [&](const Location& owner) { return may_be_item_of(location, owner); };
    if (std::ranges::none_of(shuffled_, has_it)) continue;
    for (Step& step : location.path) {
      if (step.element) step = {0, step.bits, true, true};
    }
    found.insert(std::move(location));
  }
  return found;
}

}  // namespace tw::rcc
