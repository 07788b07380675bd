#include "rcc/analysis/targets.hpp"

#include <algorithm>

namespace tw::rcc {
namespace {

using Root = Location::Root;

Target target_for(const ExprPtr& place, const Locations& locations) {
  if (!all_in(locations, Root::state)) return bytes_of(place);
  return {.place = place, .owns = place->type.owns};
}

}  // namespace

const Operation* operation_of(const Instance& instance, const Stmt& stmt) {
  if (!stmt.operation) return nullptr;
  const auto is_in_state = [&](std::size_t i) {
    return all_in(instance.pointees(stmt.value->operand(i)), Root::state);
  };
  const std::size_t source = stmt.operation->source;
  return source == 0 || (is_in_state(0) && is_in_state(source)) ? &*stmt.operation : nullptr;
}

std::vector<Target> targets_of(const Instance& instance, const Stmt& stmt, const Program& program) {
  if ((stmt.kind != Stmt::Kind::assign && stmt.kind != Stmt::Kind::call) ||
      !instance.writes_state(stmt)) {
    return {};
  }
  if (stmt.target) return {target_for(stmt.target, instance.places(*stmt.target))};
  if (stmt.extent) return {{.pointer = stmt.value->operands[0], .bytes = stmt.extent}};

  std::vector<Target> targets;
  std::set<std::pair<std::uint64_t, std::uint64_t>> parts;
  const Operation* const operation = operation_of(instance, stmt);
  for (std::size_t i = 0; i < stmt.value->operands.size(); ++i) {
    if (operation != nullptr && (i == 0 || i == operation->source)) continue;
    const ExprPtr& argument = stmt.value->operands[i];
    const Locations written = instance.written_through(*argument, *stmt.value);
    if (!any_in(written, Root::state)) continue;
    if (argument->type.reference && !argument->type.writable_beyond && !stmt.value->writes_beside) {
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
  const Operation* const operation = operation_of(instance, stmt);
  if (operation != nullptr && program.has_containers) {
    std::vector<ExprPtr> arguments;
    for (const std::size_t i : operation->arguments) arguments.push_back(stmt.value->operands[i]);
    calls.push_back(call(recorder + ".watch<tw::operation::" + operation->name + ">", arguments));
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

Target bytes_of(const ExprPtr& place) {
  const Type& type = place->type;
  if (!place->bit_field)
    return {.pointer = address_of(place), .bytes = number(type.bits / 8), .owns = type.owns};
  std::uint64_t offset = place->step.offset;
  ExprPtr owner = place->operands[0];
  for (; owner->kind == Expr::Kind::member && owner->text.empty(); owner = owner->operands[0]) {
    offset += owner->step.offset;  // an anonymous struct cannot be named either
  }
  return {.pointer = call("tw::byte_of", {address_of(owner), number(offset / 8)}),
          .bytes = number((offset + place->step.bits + 7) / 8 - offset / 8)};
}

}  // namespace tw::rcc
