#include "rcc/analysis/targets.hpp"

#include <algorithm>

namespace tw::rcc {
namespace {

using Root = Location::Root;

Target target_for(const ExprPtr& place, const Locations& locations) {
  const bool owns = place->type.owns;
  if (all_in(locations, Root::state)) return {.place = place, .owns = owns};
  if (place->bit_field) return bytes_of_bit_field(*place);
  return {.pointer = address_of(place), .bytes = number(place->type.bits / 8), .owns = owns};
}

/// The second list of a splice is the only other container that an operation sees to.
bool is_container_of(const Operation& operation, std::size_t argument) {
  return argument == 0 || (operation.name == "Splice" && argument == 2);
}

}  // namespace

std::vector<Target> targets_of(const Instance& instance, const Stmt& stmt, const Program& program) {
  if ((stmt.kind != Stmt::Kind::assign && stmt.kind != Stmt::Kind::call) ||
      !instance.writes_state(stmt)) {
    return {};
  }
  if (stmt.target) return {target_for(stmt.target, instance.places(*stmt.target))};
  if (stmt.extent) return {{.pointer = stmt.value->operands[0], .bytes = stmt.extent}};

  std::vector<Target> targets;
  std::set<std::pair<std::uint64_t, std::uint64_t>> parts;
  for (std::size_t i = 0; const ExprPtr& argument : stmt.value->operands) {
    if (stmt.operation && is_container_of(*stmt.operation, i++)) continue;
    const Locations written = instance.writable_through(*argument);
    if (!any_in(written, Root::state)) continue;
    if (argument->type.reference && !argument->type.writable_beyond) {
      targets.push_back(target_for(argument->operands[0], written));
      continue;
    }
    for (const Location& location : those_in(written, Root::state)) {
      parts.insert(location.bounds(program.state_bits));
    }
  }
  for (const auto& [offset, bytes] : parts) {
    targets.push_back(
        {.offset = number(offset), .bytes = number(bytes), .owns = program.has_containers});
  }
  return targets;
}

std::vector<ExprPtr> preparations_for(const Instance& instance, const Stmt& stmt,
                                      const Program& program, const std::string& recorder) {
  if (stmt.kind != Stmt::Kind::call || !instance.writes_state(stmt)) return {};
  const std::vector<Target> targets = targets_of(instance, stmt, program);
  std::vector<ExprPtr> calls;
  if (stmt.operation && program.has_containers) {
    std::vector<ExprPtr> arguments;
    for (const std::size_t i : stmt.operation->arguments)
      arguments.push_back(stmt.value->operands[i]);
    calls.push_back(
        call(recorder + ".watch<tw::operation::" + stmt.operation->name + ">", arguments));
  } else if (!program.has_containers || std::ranges::none_of(targets, &Target::owns)) {
    return {};
  }
  for (const Target& target : targets) {
    calls.push_back(target.offset  ? call(recorder + ".keep_part", {target.offset, target.bytes})
                    : target.place ? call(recorder + ".keep", {address_of(target.place),
                                                               number(target.place->type.bits / 8)})
                                   : call(recorder + ".keep", {target.pointer, target.bytes}));
  }
  return calls;
}

Target bytes_of_bit_field(const Expr& field) {
  std::uint64_t offset = field.step.offset;
  ExprPtr owner = field.operands[0];
  for (; owner->kind == Expr::Kind::member && owner->text.empty(); owner = owner->operands[0]) {
    offset += owner->step.offset;  // an anonymous struct cannot be named either
  }
  return {.pointer = call("tw::byte_of", {address_of(owner), number(offset / 8)}),
          .bytes = number((offset + field.step.bits + 7) / 8 - offset / 8)};
}

}  // namespace tw::rcc
