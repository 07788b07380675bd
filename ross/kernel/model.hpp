#pragma once

#include <bit>
#include <string>

#include "base/errors.hpp"
#include "ross/kernel/sending.hpp"
#include "sim/core/faults.hpp"
#include "sim/core/summary.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw::ross {

/// A ROSS program as a model. Its handlers are the function pointers of each LP's type.
struct Model {
  using State = ross::State;
  using Message = ross::Message;

  static constexpr std::string_view about = "A program written for ROSS";
  static constexpr double default_end = 100'000;

  Sizes sizes{};
  Instance* instance = nullptr;
  bool holds_output = false;  // since an event may be undone
  bool prefetches = false;

  void parameters(Parameters&) {}
  LpId lp_count() const { return sizes.lps; }

  /// So that each message is aligned as any type needs.
  std::size_t message_tail_bytes() const { return round_up(sizes.message_bytes, 16); }

  /// A rank has one thread, since its LPs share its variables.
  PeId pe_of(LpId id, PeId pes) const {
    const Rank& rank = static_cast<Rank&>(*instance->members[id].lp->pe);
    return block_of(rank.number, rank.ranks, pes);
  }

  /// The program's own `init` has run. This hands its events to the kernel.
  void init(State& state, Context<Message>& context) const {
    const auto [lp, hidden, first] = instance->members[context.id()];
    state = {lp, lp->cur_state, hidden, 0, 0};
    Rank& rank = state.rank();
    rank.routing = twstudy_routing();
    rank.new_event = Sending::new_event;
    for (FirstEvent* next = first; next != nullptr; ++state.hidden_draws) {
      FirstEvent& event = *std::exchange(next, next->next);
      Sending::post(context, *instance->numbering.id_of(event.to), event.time, event.priority,
                    event.hidden, &event + 1);
      instance->let_go(rank, event);
    }
  }

  void forward(State& state, const Message& given, Context<Message>& context) const {
    Rank& rank = state.rank();
    auto& message = const_cast<Message&>(given);  // a program's handler may write to it
    if (rank.doing == Rank::Doing::coast) [[unlikely]] {
      return coast(state, message, context);
    }
    const Event& event = event_of(message);
    Sending sending(instance->numbering, state, context);
    sending.prefetches = prefetches;
    message.bits = {};
    rank.held = holds_output ? &message.held : nullptr;
    rank.sending = &sending;
    rank.clear_drafts();
    try {
      call(Rank::Doing::forward, state.lp->type->event, state, message, event.key);
    } catch (...) {
      rank.sending = nullptr;
      sending.take_all_back();
      throw;
    }
    rank.sending = nullptr;
    if (rank.needs_care || rank.unsent != 0) {
      rank.needs_care = false;
      sending.finish(rank, event);
    }
  }

  void reverse(State& state, Event& event) const try {
    call(Rank::Doing::reverse, state.lp->type->revent, state, event.message, event.key);
  } catch (const HandlerError& error) {
    throw RunError("the reverse handler of " +
                   place_text(static_cast<LpId>(state.lp->gid), event.key) + " " + error.what());
  }

  /// In every mode, after the event is undone.
  static void drop_output(State& state, Message& message) {
    if (message.held != nullptr) state.rank().settle(std::exchange(message.held, nullptr), false);
  }

  void commit_event(State& state, Event& event) const {
    Message& message = event.message;
    if (message.held != nullptr) [[unlikely]] {
      state.rank().event.dest_lpid = state.lp->gid;
      state.rank().settle(std::exchange(message.held, nullptr), true);
    }
    if (const commit_f handler = state.lp->type->commit)
      call(Rank::Doing::commit, handler, state, message, event.key);
  }

 private:
  static const Event& event_of(const Message& message) {
    const auto* const begin = reinterpret_cast<const std::byte*>(&message) - sizeof(EventHeader);
    return *reinterpret_cast<const Event*>(begin);
  }

  [[gnu::always_inline]] void call(Rank::Doing doing, event_f handler, State& state,
                                   Message& message, const Key& key) const {
    Rank& rank = state.rank();
    tw_lp& lp = *state.lp;
    rank.doing = doing;
    rank.now = key.time;
    rank.event = {key.time,
                  {key.time, key.priority},
                  lp.gid,
                  instance->numbering.gid_of(message.sender),
                  message.own()};
    const Routed routed(*rank.routing, &rank);
    try {
      instance->has_cpp ? call_with_escape(rank, handler, lp, message)
                        : handler(lp.cur_state, &message.bits, message.own(), &lp);
    } catch (...) {
      rank.escape = nullptr;
      rank.rethrow();
    }
#ifdef TWSTUDY_TRACING
    if (rank.after_call != nullptr) rank.after_call();
#endif
  }

  [[gnu::noinline]] static void call_with_escape(Rank& rank, event_f handler, tw_lp& lp,
                                                 Message& message) {
    std::jmp_buf escape;
    if (setjmp(escape) != 0) rank.throw_failure();
    rank.escape = &escape;
    handler(lp.cur_state, &message.bits, message.own(), &lp);
    rank.escape = nullptr;
  }

  /// Mode pss may need its copy of the message again, so the handler gets another.
  [[gnu::noinline]] void coast(State& state, const Message& kept, Context<Message>& context) const {
    thread_local std::vector<std::max_align_t> room;
    room.resize((sizeof(Message) + kept.own_bytes()) / sizeof(std::max_align_t) + 1);
    Message& message = *new (room.data()) Message(detail::without_tail(kept));
    copy_tail(message, kept);
    message.bits = {};
    Rank& rank = state.rank();
    Sending sending(instance->numbering, state, context);
    rank.sending = &sending;
    rank.clear_drafts();
    call(Rank::Doing::coast, state.lp->type->event, state, message, Key{context.now()});
    rank.sending = nullptr;
  }
};

}  // namespace tw::ross

namespace tw {

/// Also notes for `final` when each KP had its last event.
template <>
inline void summarise(const ross::Model& model, const FinalStates<ross::State>& states,
                      const Settings&, Outcome& outcome) {
  for (const PeOutcome& pe : outcome.pes) outcome.events += pe.events;
  std::uint64_t of_events = 0;
  for (const ross::State& state : states) {
    double& last = state.lp->kp->last_time;
    last = std::max(last, state.last_time);
    of_events = detail::split_mix(of_events + std::bit_cast<std::uint64_t>(state.last_time));
  }
  outcome.digest = model.instance->digest(of_events);
}

}  // namespace tw
