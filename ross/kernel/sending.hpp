#pragma once

#include <algorithm>
#include <vector>

#include "ross/kernel/order.hpp"

namespace tw::detail {

struct ContextAccess {
  using Context = tw::Context<ross::Message>;

  static EventHeader**& next_sent(Context& context) { return context.next_sent_; }
  static Outbox& outbox(Context& context) { return context.outbox_; }
  static std::uint64_t sends(const Context& context) { return context.sends_; }
};

}  // namespace tw::detail

namespace tw::ross {

/// The sends of one call of a forward handler. An event is in the outbox from tw_event_new on.
class Sending {
  using Access = detail::ContextAccess;

 public:
  Sending(const Numbering& numbering, State& state, Context<Message>& context)
      : numbering_(numbering), state_(state), context_(context) {}

  bool prefetches = false;  // the next event's memory, since a handler may send thousands

  /// Null if the event falls after the end. `message` is null for zeros.
  [[gnu::always_inline]] static Event* post(Context<Message>& context, LpId to, double delay,
                                            double priority, std::uint64_t hidden,
                                            const void* message) {
    const std::size_t sent = Access::next_sent(context) - Access::outbox(context).sent.data();
    context.send(to, delay, {}, message);
    if (Access::next_sent(context) == Access::outbox(context).sent.data() + sent) return nullptr;
    auto* const event = static_cast<Event*>(Access::next_sent(context)[-1]);
    event->message.sender = context.id();
    event->key.priority = priority;
    event->key.lineage = lineage_of(hidden);
    return event;
  }

  /// tw_event_new.
  static tw_event* new_event(tw_lpid to, double delay, tw_lp* from, double priority) {
    Rank& rank = static_cast<Rank&>(*from->pe);
    if (rank.sending == nullptr || !(delay >= 0 && priority >= 0 && priority <= 1)) [[unlikely]] {
      rank.refuse_new(delay, priority);
    }
    Sending& self = *static_cast<Sending*>(rank.sending);
    Context<Message>& context = self.context_;
    const std::optional<LpId> target = self.numbering_.id_of(to);
    Draft& draft = rank.new_draft();
    const double time = rank.now + delay;
    static_cast<tw_event&>(draft) = {time, {time, priority}, to, from->gid, nullptr};
    rank.needs_care |= time == rank.now;
    const std::uint64_t hidden = self.draw();
    Event* const event =
        post(context, target.value_or(context.id()), delay, priority, hidden, nullptr);
    if (event == nullptr) [[unlikely]] {
      rank.drop(draft);
    } else {
      if (self.prefetches) prefetch<2 * line_bytes>(Access::outbox(context).events.next_block());
      draft.event = event;
      draft.data = event->message.own();
      draft.has_target = target.has_value();
    }
    return &draft;
  }

  /// For a call that has made events with no delay, or has not sent all that it made.
  [[gnu::noinline]] void finish(Rank& rank, const Event& cause) {
    for (const auto& draft : rank.drafts()) {
      if (!draft->is_sent) take_back([&](const EventHeader* each) { return each == draft->event; });
    }
    const auto is_later = [&](const EventHeader* each) { return each->key.time != rank.now; };
    EventHeader** const first = std::partition(first_sent(), Access::next_sent(context_), is_later);
    if (first != Access::next_sent(context_))
      order_after(cause, std::span(first, Access::next_sent(context_)));
  }

  /// A handler that fails sends nothing.
  void take_all_back() {
    take_back([](const EventHeader*) { return true; });
  }

 private:
  std::uint64_t draw() {
    const std::uint64_t sends = Access::sends(context_);
    for (; state_.hidden_draws > sends; --state_.hidden_draws) detail::lcg::retreat(state_.hidden);
    ++state_.hidden_draws;
    return hidden_draw(state_.hidden);
  }

  EventHeader** first_sent() const { return Access::outbox(context_).sent.data(); }

  template <class Which>
  void take_back(Which which) {
    EventHeader**& end = Access::next_sent(context_);
    end = std::remove_if(first_sent(), end, [&](EventHeader* event) {
      if (!which(event)) return false;
      Access::outbox(context_).events.release(event);
      return true;
    });
  }

  const Numbering& numbering_;
  State& state_;
  Context<Message>& context_;
};

}  // namespace tw::ross
