// if, chains of else if, and switch.
#include <fmt/format.h>

#include <algorithm>

#include "rcc/analysis/bounds.hpp"
#include "rcc/print/printer.hpp"
#include "rcc/reverse/control.hpp"

namespace tw::rcc {
namespace {

const Stmt* else_if(const Stmt& stmt) {
  if (stmt.is_switch() || stmt.arms[1].body.size() != 1) return nullptr;
  const Stmt& next = stmt.arms[1].body[0];
  return next.kind == Stmt::Kind::choice && !next.is_switch() ? &next : nullptr;
}

/// The choice's own parts, with other bodies.
Stmt with_arms(const Stmt& stmt, ExprPtr value, std::vector<Block> bodies) {
  Stmt result{Stmt::Kind::choice, stmt.where, std::move(value)};
  for (std::size_t i = 0; i < bodies.size(); ++i)
    result.arms.push_back({std::move(bodies[i]), stmt.arms[i].cases});
  return result;
}

std::string arm_text(const Arm& arm) {
  const std::string text = labels_of(arm);
  return text.empty() ? "else" : text.substr(0, text.size() - 1);
}

}  // namespace

/// The condition, if the reverse code can find the arm by testing it again.
ExprPtr ControlReverser::retest(const Stmt& stmt, const Flow& flow) const {
  const auto entered = [&](const Arm& arm) { return jumps_.enter(arm.body); };
  if (std::ranges::any_of(stmt.arms, entered)) return nullptr;
  return flow.facts.recall(stmt.value, instance_.writes(stmt));
}

Code ControlReverser::choice(const Stmt& stmt, Flow& flow) {
  const ExprPtr test = retest(stmt, flow);
  std::vector<const Stmt*> chain{&stmt};  // else ifs whose arms are numbered with this one's
  while (!test && else_if(*chain.back()) != nullptr && !retest(*else_if(*chain.back()), flow)) {
    chain.push_back(else_if(*chain.back()));
  }
  const std::size_t row = add_row(stmt, head_text(stmt));
  std::vector<Way> ways;
  for (const Stmt* link : chain) {
    if (link != &stmt) add_row(*link, "else " + head_text(*link));
    for (std::size_t i = 0; i < (link == chain.back() ? link->arms.size() : 1); ++i) {
      const Arm& arm = link->arms[i];
      if ((i != 0 || link->is_switch()) && !arm.body.empty()) add_row({}, arm_text(arm));
      ways.push_back(inner(arm.body, flow));
    }
  }

  const unsigned entry = flow.position;
  Block asides;
  flow.live = false;
  for (Way& way : ways) {
    if (way.flow.live && std::exchange(flow.live, true)) {
      flow.facts.meet(way.flow.facts);
    } else if (way.flow.live) {
      flow.facts = way.flow.facts;
    }
    if (way.flow.live && way.flow.position != entry) {
      flow.position = ++last_position_;
    } else {
      append(asides, aside(std::exchange(way.code.reverse, {})));
    }
  }

  const auto take = [&](Block Code::*side, std::size_t count) {
    std::vector<Block> bodies;
    for (std::size_t i = ways.size() - count; i < ways.size(); ++i)
      bodies.push_back(std::move(ways[i].code.*side));
    return bodies;
  };
  Code code;
  if (flow.position != entry && test) {
    code.reverse = {with_arms(stmt, test, take(&Code::reverse, ways.size()))};
    rows_[row].note = "tested again";
  } else if (flow.position != entry) {
    code.reverse = record_ways(stmt.where, ways, entry, rows_[row]);
  }
  append(code.reverse, std::move(asides));

  code.forward = {with_arms(*chain.back(), chain.back()->value,
                            take(&Code::forward, chain.back()->arms.size()))};
  for (std::size_t i = chain.size() - 1; i-- > 0;) {
    code.forward = {branch(chain[i]->where, chain[i]->value, std::move(ways[i].code.forward),
                           std::move(code.forward))};
  }
  return code;
}

/// Numbers the arms that reach the join, and returns the reverse code that selects among them.
/// All that changed no state share the number 0.
Block ControlReverser::record_ways(const Where& where, std::vector<Way>& ways, unsigned entry,
                                   Row& row) {
  const auto idle = [&](const Way& way) { return way.flow.live && way.flow.position == entry; };
  const auto busy = [&](const Way& way) { return way.flow.live && way.flow.position != entry; };
  const bool any_idle = std::ranges::any_of(ways, idle);
  const auto count =
      static_cast<std::size_t>(std::ranges::count_if(ways, busy)) + (any_idle ? 1 : 0);
  const unsigned bits = bits_for(count);
  row.bits = bits;
  if (bits != 0) row.note = fmt::format("which of {} ways ran", count);

  const ExprPtr selector = bits > 1 ? use(draft_.temporaries.add("way", word)) : pop(bits);
  Block reverse;
  std::size_t next = any_idle ? 1 : 0;
  for (auto way = ways.rbegin(); way != ways.rend(); ++way) {
    if (!way->flow.live) continue;
    const std::size_t code = idle(*way) ? 0 : next++;
    if (bits != 0) way->code.forward.push_back(push(where, number(code), bits));
    if (idle(*way)) continue;
    Block& body = way->code.reverse;
    reverse = code == 0 ? std::move(body)
                        : Block{branch(where, binary(selector, "==", number(code)), std::move(body),
                                       std::move(reverse))};
  }
  if (bits > 1) reverse.insert(reverse.begin(), declare(where, *selector->variable, pop(bits)));
  return reverse;
}

}  // namespace tw::rcc
