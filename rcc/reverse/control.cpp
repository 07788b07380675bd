// Sequences and jumps.
#include "rcc/reverse/control.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "rcc/analysis/bounds.hpp"
#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

using Kind = Stmt::Kind;

std::size_t way_of(std::vector<unsigned>& ways, unsigned position) {
  const auto way = static_cast<std::size_t>(std::ranges::find(ways, position) - ways.begin());
  if (way == ways.size()) ways.push_back(position);
  return way;
}

Label landing_for(const Label& label, std::size_t way) {
  return fmt::format("before_{}_{}", label, way);
}

const ExprPtr never = literal("false");

}  // namespace

Code ControlReverser::run(const std::vector<bool>& known) {
  Facts at_entry(instance_);
  for (std::size_t i = 0; i < known.size(); ++i) {
    const Variable& parameter = *instance_.function.parameters[i];
    if (known[i]) at_entry.give(parameter, parameter);
  }
  anywhere_ = at_entry;
  for (const Stmt& stmt : instance_.function.body) anywhere_.forget(instance_.writes(stmt));

  Code code;
  for (int pass = 0; pass < 2; ++pass) {
    for (auto& [name, join] : joins_) join = {join.ways, join.above, {}, {}};
    draft_.temporaries = Temporaries(instance_.function);
    draft_.values_kept = 0;
    counters_.clear();
    prologue_.clear();
    rows_.clear();
    last_position_ = 0;
    Flow flow{at_entry};
    KeptValues kept;
    code = block(instance_.function.body, flow, kept);
  }
  code.forward.insert(code.forward.begin(), prologue_.begin(), prologue_.end());
  return code;
}

Code ControlReverser::block(const Block& statements, Flow& flow, KeptValues& kept) {
  Code code;
  for (const Stmt& stmt : statements) {
    if (stmt.kind == Kind::block) {
      Code inside = block(stmt.body, flow, kept);
      inside.forward = {scope(std::move(inside.forward))};
      code.then(std::move(inside));
      continue;
    }
    code.then(stmt.kind == Kind::choice  ? choice(stmt, flow)
              : stmt.kind == Kind::loop  ? repeat(stmt, flow)
              : stmt.kind == Kind::label ? label(stmt, flow)
              : stmt.kind == Kind::jump  ? jump_to(stmt, flow)
                                         : simple(stmt, flow, kept));
    if (contains(stmt, Kind::jump) || contains(stmt, Kind::label)) kept.clear();
    const Locations written = instance_.writes(stmt);
    std::erase_if(kept, [&](const auto& value) { return overlap(value.second.reads, written); });
  }
  return code;
}

ControlReverser::Way ControlReverser::inner(const Block& statements, Flow flow) {
  KeptValues kept;
  ++depth_;
  Code code = block(statements, flow, kept);
  --depth_;
  return {std::move(code), std::move(flow)};
}

Code ControlReverser::simple(const Stmt& stmt, Flow& flow, KeptValues& kept) {
  Code code{{stmt}, {}};
  Row& row = rows_[add_row(stmt, head_text(stmt))];
  if (instance_.writes_state(stmt)) {
    code = reverse_write(draft_, stmt, flow.facts, kept, row);
    flow.position = ++last_position_;
  }
  flow.facts.pass(stmt);
  if (stmt.kind == Kind::stop) flow.live = false;
  return code;
}

Code ControlReverser::label(const Stmt& stmt, Flow& flow) {
  Join& join = joins_[stmt.label];
  const bool backward = jumps_.leads_back(stmt.label);
  const bool falls_in = flow.live;
  join.above = flow.position;
  const std::size_t from_above = falls_in ? way_of(join.ways, flow.position) : 0;
  const unsigned bits = bits_for(join.ways.size());

  Code code;
  if (falls_in && bits != 0) code.forward.push_back(push(stmt.where, number(from_above), bits));
  code.forward.push_back(stmt);
  const ExprPtr way = bits > 1 ? use(draft_.temporaries.add("way", word)) : pop(bits);
  if (bits > 1) code.reverse.push_back(declare(stmt.where, *way->variable, pop(bits)));
  const bool goes_on_above = std::ranges::count(join.ways, flow.position) != 0;
  for (std::size_t i = 0; i < join.ways.size(); ++i) {
    if (join.ways[i] == flow.position) continue;
    Stmt back = jump(stmt.where, landing_for(stmt.label, i));
    const bool certain = !goes_on_above && i + 1 == join.ways.size();
    code.reverse.push_back(certain ? back
                                   : branch(stmt.where, binary(way, "==", number(i)), {back}));
  }

  Row& row = rows_[add_row(stmt, head_text(stmt))];
  row.bits = bits;
  if (bits != 0) row.note = fmt::format("which of {} ways led here", join.ways.size());
  if (backward || !code.reverse.empty()) flow.position = ++last_position_;
  if (backward) {
    flow.facts = anywhere_;
  } else if (join.facts && falls_in) {
    flow.facts.meet(*join.facts);
  } else if (join.facts) {
    flow.facts = *join.facts;
  }
  flow.live = falls_in || backward || join.facts;
  return code;
}

Code ControlReverser::jump_to(const Stmt& stmt, Flow& flow) {
  Row& row = rows_[add_row(stmt, head_text(stmt))];
  if (!std::exchange(flow.live, false)) return {{stmt}, {}};

  Code code;
  Facts facts = flow.facts;
  const std::vector<const Stmt*>& around = jumps_.loops_around(stmt.label);
  std::size_t shared = 0;
  while (shared < std::min(around.size(), loops_.size()) && around[shared] == loops_[shared].stmt)
    ++shared;
  for (std::size_t i = loops_.size(); i-- > shared;) {
    facts.forget(loops_[i].writes);
    if (loops_[i].turns != nullptr) code.then(leave(loops_[i], stmt.where));
  }
  for (std::size_t i = shared; i < around.size(); ++i) {
    code.forward.push_back(assign(stmt.where, use(counter_of(*around[i])), "=", number(0)));
  }
  if (!code.reverse.empty()) row.note = "it saves the turns of the loops that it leaves";

  Join& join = joins_[stmt.label];
  if (join.facts) facts.meet(*join.facts);
  join.facts = std::move(facts);
  const std::size_t way = way_of(join.ways, flow.position);
  if (const unsigned bits = bits_for(join.ways.size()))
    code.forward.push_back(push(stmt.where, number(way), bits));
  code.forward.push_back(stmt);

  if (join.above == flow.position || !join.landed.insert(flow.position).second)
    return {code.forward, {}};
  code.reverse.insert(code.reverse.begin(), place_label(stmt.where, landing_for(stmt.label, way)));
  return {code.forward, aside(std::move(code.reverse))};
}

std::size_t ControlReverser::add_row(const Stmt& stmt, const std::string& text) {
  rows_.push_back({stmt.where, depth_, text});
  return rows_.size() - 1;
}

/// Makes reverse code do nothing unless a jump leads into it.
Block ControlReverser::aside(Block reverse) {
  const auto is_aside = [](const Stmt& stmt) {
    return stmt.kind == Kind::label || stmt.value == never;
  };
  if (std::ranges::all_of(reverse, is_aside)) return reverse;
  if (reverse.front().value == never) {
    Block first = std::move(reverse.front().arms[0].body);
    reverse.erase(reverse.begin());
    reverse.insert(reverse.begin(), first.begin(), first.end());
  }
  return {branch({}, never, std::move(reverse))};
}

}  // namespace tw::rcc
