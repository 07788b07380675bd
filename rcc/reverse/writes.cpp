// Assignments and calls: rules T4, T5 and T6, and declared inverses.
#include <fmt/format.h>

#include <algorithm>

#include "rcc/analysis/bounds.hpp"
#include "rcc/analysis/targets.hpp"
#include "rcc/print/printer.hpp"
#include "rcc/reverse/draft.hpp"

namespace tw::rcc {
namespace {

using Root = Location::Root;

constexpr std::uint64_t address_bits = 48;

/// Whether it goes on the tape as a number, and not as bytes.
bool is_whole(const Type& type) {
  using Kind = Type::Kind;
  return type.bits <= 64 && (type.kind == Kind::boolean || type.kind == Kind::integer ||
                             type.kind == Kind::enumeration);
}

std::uint64_t width_of_place(const Expr& place) {
  if (place.type.kind == Type::Kind::boolean) return 1;
  return place.bit_field ? std::min(place.step.bits, place.type.bits) : place.type.bits;
}

/// The reverse code could not declare a variable for such a part, in order to find it again.
bool has_nameless_part(const Expr& expr) {
  return any_part(expr, [](const Expr& part) { return part.type.nameless; });
}

/// A conversion that adds no information, so that its operand can be saved instead.
bool widens(const Expr& value) {
  return value.kind == Expr::Kind::cast && is_whole(value.operand().type) &&
         !value.operand().type.nameless && value.operand().type.bits <= value.type.bits &&
         value.type.kind != Type::Kind::boolean;
}

std::uint64_t width_of_value(const Expr& value) {
  if (widens(value)) return width_of_value(value.operand());
  return value.type.is_signed ? value.type.bits : width_of_place(value);
}

ExprPtr fill_slots(const ExprPtr& expr, const std::map<std::int64_t, ExprPtr>& values) {
  if (expr->kind == Expr::Kind::slot) return values.at(expr->constant.value_or(-1));
  std::vector<ExprPtr> operands;
  for (const ExprPtr& operand : expr->operands) operands.push_back(fill_slots(operand, values));
  return with_operands(*expr, std::move(operands));
}

/// Reverses one statement.
class WriteReverser {
 public:
  WriteReverser(Draft& draft, const Stmt& stmt, const Facts& facts, KeptValues& kept, Row& row)
      : draft_(draft), stmt_(stmt), facts_(facts), kept_(kept), row_(row) {}

  Code run() {
    const bool inverted = stmt_.target ? constructive() : inverse_call();
    const Instance* callee = instance_.callee(stmt_);
    if (!inverted && callee != nullptr) {
      translated_call(*callee);
    } else if (!inverted && !container_call()) {
      note("old value saved: " + why_destructive());
      for (const Target& target : targets_of(instance_, stmt_, program_)) destructive(target);
    }

    Code code{{}, std::move(inverse_)};
    if (!inverted && instance_.falls_back(stmt_))
      code.forward = {taped(where_, 0, "fall_back", {})};
    for (Code* part : {&overwritten_, &operands_, &action_}) code.then(std::move(*part));
    row_.bits = most_bits(code.forward);
    return code;
  }

 private:
  void translated_call(const Instance& callee) {
    std::vector<ExprPtr> arguments;
    std::vector<bool> known;
    for (const ExprPtr& argument : stmt_.value->operands) {
      known.push_back(arguments.emplace_back(facts_.recall(argument, written_)) != nullptr);
    }
    const Reversed reversed = draft_.reversal.of(callee, known);
    std::vector<ExprPtr> passed;
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      if (reversed.needed[i]) passed.push_back(arguments[i]);
    }
    passed.push_back(use(tape));

    const Unit& unit = draft_.reversal.unit;
    action_.forward = {unit.redirected(stmt_, reversed.name, tape)};
    action_.forward[0].bits = reversed.bits;
    inverse_ = {evaluate(where_, unit.call_of(Unit::reverse_name(reversed.name), passed))};
    note(callee.function.stand_in ? "see the functions that it calls"
                                  : "see " + callee.function.title);
  }

  bool container_call() {
    std::vector<ExprPtr> calls = preparations_for(instance_, stmt_, program_, "tape");
    if (calls.empty()) return false;
    const Operation* const operation = operation_of(instance_, stmt_);
    const ExprPtr container = operation != nullptr ? stmt_.value->operand().operands[0] : nullptr;
    // An inverse needs the container as the call left it. So it is for one that no local can own.
    if (operation != nullptr && !operation->inverse.empty() && !has_nameless_part(*container) &&
        all_in(instance_.places(*container), Root::state)) {
      note("its inverse is " + operation->inverse + "(), unless a block comes or goes");
      const std::string named = "<tw::operation::" + operation->name + ">";
      overwritten_ = {{evaluate(where_, call("tape.watch_or_invert" + named, {container}))},
                      {evaluate(where_, call("tape.invert" + named, {recover_place(container)}))}};
      calls.erase(calls.begin());
    } else if (operation != nullptr) {
      note("only what it overwrites is saved");
    }
    for (const Target& target : targets_of(instance_, stmt_, program_)) {
      note(target.place ? "a copy of `" + text_of(*target.place) + "` is saved"
                        : "a copy of the state that it can reach is saved");
    }
    Block forward;
    for (const ExprPtr& each : calls) forward.push_back(evaluate(where_, each));
    forward.push_back(stmt_);
    forward.push_back(taped(where_, {}, "settle", {}));
    action_ = {std::move(forward), {evaluate(where_, call("tape.restore_changes"))}};
    return true;
  }

  /// The inverse must get the very objects that the call changed, and they must be distinct.
  bool inverse_applies() const {
    const std::set<std::int64_t> slots = stmt_.inverse->slots();
    const Locations state_written = those_in(written_, Root::state);
    Locations changed;
    for (std::int64_t i = 0; const ExprPtr& argument : stmt_.value->operands) {
      const Type& type = argument->type;
      const Locations reached = instance_.reach(*argument);
      // Earlier writes are undone at their addresses, and an inverse may leave items at others.
      if (type.owns && (type.writable || slots.contains(i)) && program_.has_containers)
        return false;
      const bool needed = slots.contains(i++);
      if (type.writable && (needed || any_in(reached, Root::state))) {
        if (!needed || !all_in(reached, Root::state)) return false;
        if (!stmt_.inverse->allows_overlap && overlap(reached, changed)) return false;
        changed.insert(reached.begin(), reached.end());
        continue;
      }
      const bool can_be_saved =
          !type.owns &&
          (!type.holds_pointers || (type.reference && !argument->operand().type.holds_pointers));
      if (overlap(reached, state_written) ||
          (needed && !can_be_saved && !facts_.recall(argument, written_)))
        return false;
    }
    return true;
  }

  bool inverse_call() {
    if (!stmt_.inverse || has_nameless_part(*stmt_.value) || !inverse_applies()) return false;
    note("its inverse is " + stmt_.inverse->call->text + "()");
    if (stmt_.inverse->is_promise) draft_.reversal.uses_promise = true;
    std::map<std::int64_t, ExprPtr> values;
    for (const std::int64_t slot : stmt_.inverse->slots()) {
      if (slot >= 0) values[slot] = recover_argument(stmt_.value->operands[slot]);
    }
    if (stmt_.inverse->slots().contains(-1)) {
      const Type& type = stmt_.variable->type;
      const Variable& copy = draft_.temporaries.add("result", type);
      action_.then({{taped(where_, type.bits, "save", {use(*stmt_.variable)})},
                    {declare(where_, copy, call("tape.load<" + type.name + ">"))}});
      values[-1] = use(copy);
      note("its result is saved for that");
    }
    inverse_ = {evaluate(where_, fill_slots(stmt_.inverse->call, values))};
    return true;
  }

  ExprPtr recover_argument(const ExprPtr& argument) {
    if (ExprPtr recalled = facts_.recall(argument, written_)) return recalled;
    if (!argument->type.reference) return recover_value(argument);
    const ExprPtr& object = argument->operands[0];
    return argument->type.writable ? recover_place(object) : recover_value(object);
  }

  /// Integer sums wrap, so they can always be taken back. Nothing else can.
  bool constructive() {
    static const std::map<std::string, std::string> inverses{
        {"++", "--"}, {"--", "++"}, {"+=", "-="}, {"-=", "+="}, {"^=", "^="}};
    const Expr& target = *stmt_.target;
    ExprPtr value = stmt_.value;
    const Locations places = instance_.places(target);
    if (!inverses.contains(stmt_.op) || target.type.kind != Type::Kind::integer ||
        !all_in(places, Root::state) || has_nameless_part(target) ||
        (value && value->type.kind == Type::Kind::real)) {
      return false;
    }
    if (value && !facts_.recall(value, written_) &&
        width_of_value(*value) > width_of_place(target)) {
      return false;
    }
    note("constructive");
    const ExprPtr place = recover_place(stmt_.target);
    if (value) {
      // A narrow target may have wrapped, and then the way back could overflow a signed type.
      const bool is_large = static_cast<std::uint64_t>(value->constant.value_or(-1)) > 0xffff;
      const bool may_overflow =
          value->type.is_signed && is_large && value->type.bits > width_of_place(target);
      value = may_overflow ? cast(word, recover_value(value)) : recover_value(value);
    }
    inverse_ = {assign(where_, place, inverses.at(stmt_.op), value)};
    return true;
  }

  void destructive(const Target& target) {
    if (target.pointer) {
      overwritten_.then({{taped(where_, {}, "save_if_state", {target.pointer, target.bytes})},
                         {evaluate(where_, call("tape.restore_if_state"))}});
      return;
    }
    if (target.offset) {
      const std::vector part{target.offset, target.bytes};
      overwritten_.then({{taped(where_, 8 * std::stoull(target.bytes->text), "save_part", part)},
                         {evaluate(where_, call("tape.restore_part", part))}});
      return;
    }
    const Expr& old = *target.place;
    if (has_nameless_part(old)) return destructive(bytes_of(target.place));
    const ExprPtr place = recover_place(target.place);
    const Locations places = instance_.places(old);
    const bool punned = std::ranges::any_of(places, &Location::punned);
    if (old.bit_field || (is_whole(old.type) && !punned)) {
      const std::uint64_t bits = width_of_place(old);
      overwritten_.then(
          {{push(where_, target.place, bits)}, {assign(where_, place, "=", pop(bits, old.type))}});
    } else {
      overwritten_.then({{taped(where_, old.type.bits, "save", {target.place})},
                         {evaluate(where_, call("tape.restore", {address_of(place)}))}});
    }
  }

  std::string why_destructive() const {
    if (stmt_.target ? has_nameless_part(*stmt_.target)
                     : stmt_.inverse && has_nameless_part(*stmt_.value))
      return "the reverse code cannot name a type in it";
    if (!stmt_.target) {
      return stmt_.inverse ? "the inverse needs distinct objects that are all in the state"
                           : "the function has no declared inverse";
    }
    const std::string& op = stmt_.op;
    if (!all_in(instance_.places(*stmt_.target), Root::state)) return "the target may be a local";
    if (op == "=") return "`=` overwrites it";
    if (stmt_.target->type.kind == Type::Kind::real ||
        (stmt_.value && stmt_.value->type.kind == Type::Kind::real)) {
      return "floating point rounds";
    }
    if (stmt_.target->type.kind != Type::Kind::integer ||
        (op != "+=" && op != "-=" && op != "^=")) {
      return "`" + op + "` loses bits";
    }
    return "it is smaller than the operand, and " + facts_.obstacle(*stmt_.value);
  }

  ExprPtr recover_place(const ExprPtr& place) {
    if (const ExprPtr recalled = facts_.recall(address_of(place), written_))
      return recalled->operands[0];
    if (place->kind == Expr::Kind::member)
      return with_operands(*place, {recover_place(place->operands[0])});
    if (place->kind != Expr::Kind::index || place->length == 0) {
      return deref(recover_value(address_of(place)), place->type);
    }
    const ExprPtr array = recover_place(place->operands[0]);
    const ExprPtr& subscript = place->operands[1];
    if (const ExprPtr recalled = facts_.recall(subscript, written_))
      return with_operands(*place, {array, recalled});
    const std::uint64_t bits = bits_for(place->length);
    if (bits == 0) return with_operands(*place, {array, number(0)});
    return with_operands(
        *place, {array, width_of_value(*subscript) <= bits ? recover_value(subscript)
                                                           : keep(subscript, bits, "index")});
  }

  ExprPtr recover_value(const ExprPtr& value) {
    if (ExprPtr recalled = facts_.recall(value, written_)) return recalled;
    if (widens(*value)) return cast(value->type, recover_value(value->operands[0]));
    if (value->type.kind != Type::Kind::pointer)
      return keep(value, width_of_value(*value), "operand");
    return keep(value,
                program_.has_containers ? address_bits : bits_for(program_.state_bits / 8 + 1),
                "place");
  }

  /// Saves a value before the statement, and returns the reverse code's copy of it.
  ExprPtr keep(const ExprPtr& value, std::uint64_t bits, const std::string& role) {
    const unsigned number = draft_.values_kept++;
    const std::string text = text_of(*value);
    const Type& type = value->type;
    const auto [entry, is_new] = kept_.try_emplace(fmt::format("{} {} {}", bits, type.name, text));
    KeptValue& kept = entry->second;
    if (!is_new) draft_.superseded.insert(kept.number);
    kept = {number, is_new ? &draft_.temporaries.add(role, type) : kept.copy,
            instance_.reads(*value)};
    if (draft_.superseded.contains(number)) {
      note(fmt::format("{} `{}` is saved further on", role, text));
      return use(*kept.copy);
    }

    const auto record = [&](Stmt save, ExprPtr load) {
      operands_.then({{std::move(save)}, {declare(where_, *kept.copy, std::move(load))}});
    };
    if (type.kind == Type::Kind::pointer) {
      record(taped(where_, bits, "push_place", {value}), call("tape.pop_place<" + type.name + ">"));
    } else if (is_whole(type)) {
      record(push(where_, value, bits), pop(bits, type));
    } else {
      record(taped(where_, type.bits, "save", {typed(value)}),
             call("tape.load<" + type.name + ">"));
    }
    note(fmt::format("{} `{}` saved: {}", role, text, facts_.obstacle(*value)));
    return use(*kept.copy);
  }

  void note(const std::string& text) {
    if (row_.note.ends_with(text)) return;
    row_.note += (row_.note.empty() ? "" : "; ") + text;
  }

  Draft& draft_;
  const Stmt& stmt_;
  const Facts& facts_;
  KeptValues& kept_;
  Row& row_;
  const Program& program_ = draft_.reversal.program;
  const Instance& instance_ = draft_.instance;
  const Where& where_ = stmt_.where;
  const Locations written_ = instance_.writes(stmt_);
  Code overwritten_;          // saves old values, and puts them back
  Code operands_;             // saves what is needed to find and undo them
  Code action_{{stmt_}, {}};  // the statement, and what follows it
  Block inverse_;
};

}  // namespace

Code reverse_write(Draft& draft, const Stmt& stmt, const Facts& facts, KeptValues& kept, Row& row) {
  return WriteReverser(draft, stmt, facts, kept, row).run();
}

}  // namespace tw::rcc
