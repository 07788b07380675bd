// What the timelines share that forget events before GVT has passed them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "sim/core/counting_pacer.hpp"
#include "sim/core/guard.hpp"
#include "sim/core/sizes.hpp"

namespace tw {

/// A model that they can run. They keep no event for a commit handler to see, and copy states as
/// bytes.
template <class M>
concept Forgettable = Reversible<M> && !detail::Commits<M> && !Tailed<typename M::Message> &&
                      !OwnsMemory<typename M::State>;

class ForgetfulTimeline {
 public:
  template <Model M>
  explicit ForgetfulTimeline(const PeSetup<M>& pe)
      : activity_(pe.activity),
        event_bytes_(pending_event_bytes(pe.model)),
        remembers_(pe.settings.undo_share != 0),
        newest_(&pe.arena) {}

  static const Fault* first_fault() { return nullptr; }  // see Handlers
  static HistorySpan cancellable() { return {}; }        // it keeps no AntiMessage
  Expected expected() const { return {.per_event = event_bytes_}; }

  /// As they will stand if nothing more is rolled back.
  EventCounts counts() const {
    EventCounts counts = counts_;
    counts.committed = counts_.processed - counts_.rolled_back;
    return counts;
  }

 protected:
  struct Remembered : EventHeader {
    std::uint32_t strand;
  };

  /// For ForcedUndoing, as the event starts to run.
  void remember(const EventHeader& event, std::uint32_t strand = 0) {
    if (remembers_) [[unlikely]] {
      add_to_newest({event, strand});
    }
  }

  void forget_last_step() { newest_.clear(); }

  std::span<const Remembered> newest(std::size_t events) const {
    return std::span(newest_).last(std::min(events, newest_.size()));
  }

  Activity& activity_;
  EventCounts counts_;

 private:
  [[gnu::noinline]] void add_to_newest(const Remembered& event) { newest_.push_back(event); }

  std::size_t event_bytes_;  // about the most that it keeps of an event
  bool remembers_;
  std::pmr::vector<Remembered> newest_;
};

/// Calls a model's handlers. An event that goes wrong is taken back at once and stays pending. So
/// GVT comes to rest on it, unless a rollback removes it first, and only then does it end the run.
template <Forgettable M>
class Handlers {
  using State = typename M::State;
  using Message = typename M::Message;
  using Trail = TrailOf<M>;

 public:
  Handlers(const PeSetup<M>& pe, const M& model, Outbox& outbox)
      : model_(model),
        activity_(pe.activity),
        outbox_(outbox),
        guard_(pe.arena, pe.settings.guarded, state_bytes(model)) {}

  void init(State& state, Invocation<Message>& call) {
    const LpId id = call.context.id();
    run_handler(activity_, faults_, outbox_, id, nullptr,
                [&] { start_lp(model_, state, call.context); });
    if (faults_.any()) throw RunError(faults_.first().message);
  }

  /// False if the event was taken back. If this throws, the state may be unsound.
  [[gnu::always_inline]] bool forward(State& state, const Event<Message>& event, Trail& trail,
                                      Invocation<Message>& call, const Key& gvt) {
    const bool is_plain = run_handler(activity_, faults_, outbox_, call.context.id(), &event, [&] {
      guard_.run(state,
                 [&] { detail::call_forward(model_, state, event.message, trail, call.context); });
    });
    if (is_plain || !faults_.any()) [[likely]] {
      return true;
    }
    const std::string fault = faults_.first().message;
    take_back(state, event, trail, call, gvt, fault);
    return false;
  }

  [[gnu::cold, gnu::noinline]] void take_back(State& state, const Event<Message>& event,
                                              const Trail& trail, const Invocation<Message>& call,
                                              const Key& gvt, const std::string& fault) {
    if (!(gvt < event.key)) throw RunError(fault);
    const Activity::During during(activity_, Phase::undoing);
    if (guard_.must_reverse(faults_.withdraw(call.context.id(), event.key))) {
      const auto undoing = undo_of(call.context.id(), event.key);
      detail::call_reverse(model_, state, event.message, trail);
    }
    for (EventHeader* sent : call.sent()) outbox_.events.release(sent);
  }

  /// Keep it while the model's code undoes that event.
  Activity::In undo_of(LpId lp, const Key& key) {
    return {activity_, {Activity::Handler::undo, lp, key.time}};
  }

  void add_to(Outcome& outcome, std::uint64_t processed) const {
    outcome.saved_bytes += processed * guard_.bytes_per_event();
    outcome.lost_delays += outbox_.lost_delays;
  }

 private:
  const M& model_;
  Activity& activity_;
  Outbox& outbox_;
  Guard<State> guard_;
  Faults faults_;
};

}  // namespace tw
