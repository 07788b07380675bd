// Loops. One whose index and bound can be worked out again costs nothing itself (T2). Any other
// counts its turns (T3).
#include <algorithm>

#include "rcc/analysis/bounds.hpp"
#include "rcc/print/printer.hpp"
#include "rcc/reverse/control.hpp"

namespace tw::rcc {
namespace {

Stmt move_by(const Where& where, const Variable& variable, std::int64_t step) {
  if (std::abs(step) == 1) return assign(where, use(variable), step > 0 ? "++" : "--");
  return assign(where, use(variable), step > 0 ? "+=" : "-=", number(std::abs(step)));
}

/// start + turns * step, in unsigned arithmetic, which wraps as the index does.
ExprPtr index_after(const ExprPtr& turns, const Type& type, const ExprPtr& start,
                    std::int64_t step) {
  const ExprPtr distance = std::abs(step) == 1 ? turns : binary(turns, "*", number(std::abs(step)));
  return cast(type, start->constant == 0 && step > 0
                        ? distance
                        : binary(start, step > 0 ? "+" : "-", distance));
}

}  // namespace

Code ControlReverser::repeat(const Stmt& stmt, Flow& flow) {
  const bool entered = jumps_.enter(stmt.body);
  const bool recorded = entered || instance_.writes_state(stmt) || jumps_.lead_back_into(stmt.body);
  Loop loop{&stmt, instance_.writes(stmt)};
  if (recorded && !entered) loop.index = index_of(loop, flow.facts);
  if (entered) flow.facts = anywhere_;
  flow.facts.forget(loop.writes);
  flow.live = flow.live || entered;

  Flow head = flow;
  ExprPtr test;
  if (const auto& index = loop.index) {
    head.facts.give(*index->source, *index->copy);
    if (stmt.value && index->start->constant) {
      loop.most = most_turns(*stmt.value, *index->source, *index->start->constant, index->step);
    }
    if (stmt.value && !Jumps::leave(stmt.body)) test = head.facts.recall(stmt.value, loop.writes);
  }
  if (recorded && !test)
    loop.turns = entered ? &counter_of(stmt) : &draft_.temporaries.add("turns", word);
  if (recorded) head.position = ++last_position_;

  Row& row = rows_[add_row(stmt, head_text(stmt))];
  if (test) row.note = "its turns are worked out again";
  if (loop.turns != nullptr) {
    row.bits = leave(loop, stmt.where).forward[0].bits;
    row.note = loop.most ? "its turns are counted" : "n turns are counted in 2 lg n + 1 bits";
  }
  loops_.push_back(loop);
  Code body = inner(stmt.body, head).code;
  loops_.pop_back();
  flow.live = flow.live && stmt.value;
  if (recorded) flow.position = ++last_position_;

  Code code;
  if (loop.turns != nullptr) {
    code.forward = {entered ? assign(stmt.where, use(*loop.turns), "=", number(0))
                            : declare(stmt.where, *loop.turns, number(0))};
    body.forward.push_back(move_by(stmt.where, *loop.turns, 1));
  }
  code.forward.push_back(rcc::loop(stmt.where, stmt.value, std::move(body.forward)));
  code.forward.back().most_turns = loop.most;
  if (loop.turns != nullptr && stmt.value) append(code.forward, leave(loop, stmt.where).forward);
  code.reverse = !recorded            ? aside(std::move(body.reverse))
                 : test && loop.index ? rerun(loop, *loop.index, test, std::move(body.reverse))
                                      : count_down(loop, std::move(body.reverse));
  return code;
}

std::optional<ControlReverser::Index> ControlReverser::index_of(const Loop& loop,
                                                                const Facts& facts) {
  const Block& body = loop.stmt->body;
  const Stmt& last = body.back();
  const Variable* index = last.target ? last.target->variable : nullptr;
  if (index == nullptr || index->type.kind != Type::Kind::integer || index->type.bits > 64)
    return {};
  const std::int64_t size = last.value ? last.value->constant.value_or(0) : 1;
  const std::int64_t sign = last.op == "++" || last.op == "+="   ? 1
                            : last.op == "--" || last.op == "-=" ? -1
                                                                 : 0;
  const auto moves_it = [&](const Stmt& stmt) {
    return overlap(instance_.writes(stmt), {instance_.local(*index)});
  };
  const ExprPtr start = facts.recall(last.target, loop.writes);
  if (sign == 0 || size <= 0 || size > INT32_MAX || !start ||
      std::any_of(body.begin(), body.end() - 1, moves_it)) {
    return {};
  }
  return Index{index, &draft_.temporaries.add(index->name, index->type), start, sign * size};
}

/// The counter of a loop that a jump leads into. It is declared where every such jump can reset it.
const Variable& ControlReverser::counter_of(const Stmt& loop) {
  const Variable*& counter = counters_[&loop];
  if (counter == nullptr) {
    counter = &draft_.temporaries.add("turns", word);
    prologue_.push_back(declare({}, *counter, number(0)));
  }
  return *counter;
}

/// Saves the turns on a way out of the loop. The reverse readies the loop to be entered that way.
Code ControlReverser::leave(const Loop& loop, const Where& where) {
  const ExprPtr turns = use(*loop.turns);
  const unsigned bits = loop.most ? std::max(1U, bits_for(*loop.most + 1)) : 0;
  Code code{{loop.most ? push(where, turns, bits) : taped(where, {}, "push_count", {turns})},
            {assign(where, turns, "=", loop.most ? pop(bits) : call("tape.pop_count"))}};
  if (const auto& index = loop.index) {
    code.reverse.push_back(
        assign(where, use(*index->copy), "=",
               index_after(turns, index->copy->type, index->start, index->step)));
  }
  return code;
}

/// Finds where the index ended by running the loop without its body, which compiles to a formula.
Block ControlReverser::rerun(const Loop& loop, const Index& index, const ExprPtr& condition,
                             Block body) {
  const Where& where = loop.stmt->where;
  body.insert(body.begin(), move_by(where, *index.copy, -index.step));
  return {declare(where, *index.copy, index.start),
          rcc::loop(where, condition, {move_by(where, *index.copy, index.step)}),
          rcc::loop(where, binary(use(*index.copy), "!=", index.start), std::move(body))};
}

Block ControlReverser::count_down(const Loop& loop, Block body) {
  const Where& where = loop.stmt->where;
  Block reverse;
  for (const Stmt& ready : leave(loop, where).reverse) {
    reverse.push_back(
        declare(where, *ready.target->variable, loop.stmt->value ? ready.value : number(0)));
  }
  if (loop.index) body.insert(body.begin(), move_by(where, *loop.index->copy, -loop.index->step));
  body.insert(body.begin(), move_by(where, *loop.turns, -1));
  reverse.push_back(rcc::loop(where, binary(use(*loop.turns), "!=", number(0)), std::move(body)));
  return reverse;
}

}  // namespace tw::rcc
