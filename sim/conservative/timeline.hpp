#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "sim/conservative/promises.hpp"
#include "sim/core/commits.hpp"
#include "sim/core/retracting_set.hpp"
#include "sim/core/state_memory.hpp"
#include "sim/core/summary.hpp"
#include "sim/core/timeline.hpp"

namespace tw::conservative {

/// Nothing that has run can be given up for room, so pending events that do not fit end the run.
template <class T>
class Pacer {
 public:
  Pacer(Arena&, T& timeline, Limits& limits) : timeline_(timeline), limits_(limits) {}

  void adopt(const GvtReport& total) {
    if (total.pending_bytes > limits_.memory)
      fail_memory_limit(total.pending_bytes, limits_.memory, limits_.gvt.time(), T::has_containers);
    limits_.throttle.note_held_back();  // so that its steps grow to their full length
  }

  void collect() { timeline_.pass(limits_.gvt.key()); }

  /// Events that wait for `commit` are bounded as a history is. The PE that holds GVT up has run
  /// none that is after GVT, so it is never held back for longer than a round.
  std::uint32_t run(std::uint32_t most, double latest) {
    if (timeline_.uncommitted() >= limits_.throttle.bound() ||
        timeline_.history_bytes() > limits_.room)
      return 0;
    return timeline_.run(std::min(most, longest_run), latest, limits_.gvt.key());
  }

  static bool is_bare() { return true; }

 private:
  /// Other PEs wait for the promise that ends a step.
  static constexpr std::uint32_t longest_run = 128;

  T& timeline_;
  Limits& limits_;
};

/// Mode conservative: a PE runs only the events before its horizon, the time before which no more
/// mail can come. That is the least delay past GVT, or what the other PEs have promised.
///
/// An event is final once it has run. It is kept only for a commit handler, until GVT has passed
/// it, so that nothing after an error is committed.
template <Model M>
class Timeline final : Retractor {
  using State = typename M::State;
  using Message = typename M::Message;
  using Event = tw::Event<Message>;

  struct Lp {
    std::uint64_t sends = 0;
    LpId id = 0;
    State state{};
  };

 public:
  using Mailbox = tw::Mailbox<Message>;
  using Pacer = conservative::Pacer<Timeline>;

  static constexpr bool has_containers = OwnsMemory<State>;

  struct Shared : Promises {
    Shared(Arena& arena, const M&, const Settings& settings)
        : Promises(arena.of(Structure::channels), settings.pes) {}
  };

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes);
  }

  [[gnu::cold]] Timeline(const PeSetup<M>& pe, Shared& promises, Mailbox& mail)
      : model_(pe.model),
        activity_(pe.activity),
        mail_(mail),
        promises_(promises),
        least_delay_(pe.settings.least_delay.value_or(0)),
        router_(pe.directory, pe.self),
        lps_(pe.arena.of(Structure::lp_state), static_cast<LpId>(pe.lps().size()),
             pe.settings.state_bytes),
        states_(pe.arena, pe.settings),
        outbox_(pe.arena.of(Structure::events), event_bytes(model_),
                send_rules(model_, pe.settings)),
        pending_(pe.arena, pe.settings, outbox_.events),
        commits_(pe.arena.of(Structure::saved_state), pe.settings, activity_, lps_.size()),
        to_commit_(pe.arena.of(Structure::saved_state)),
        has_commits_(pe.settings.commits != nullptr) {
    outbox_.retractor = this;
  }

  /// What `init` sends may have any delay, since no event runs until all of that has arrived.
  void initialise(std::uint32_t slot, LpId id) {
    states_.run(id, [&] { lps_.create(slot); });
    Lp& lp = lps_[slot];
    lp.id = id;
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    run_handler(activity_, faults_, outbox_, id, nullptr,
                [&] { states_.run(id, [&] { start_lp(model_, lp.state, call.context); }); });
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) route(sent, id, slot);
  }

  bool receive() {
    horizon_ = std::max(horizon_, promises_.least_but(router_.self()));
    return mail_.receive([&](const Envelope<Message>& sent) {
      pending_.push(sent.make_event(outbox_.events.allocate()));
    });
  }

  /// Runs up to `most` safe events up to the time `latest`, and returns how many. The event at GVT
  /// is safe too, which matters if the least delay is lost to rounding.
  std::uint32_t run(std::uint32_t most, double latest, const Key& gvt) {
    if (most == 0 || faults_.any()) return 0;
    const Key next = pending_.floor();
    if (next.time > latest) return 0;
    if (next.time < horizon_)
      return run_until(most, std::min(latest, std::nextafter(horizon_, -1)));
    return gvt < next ? 0 : run_until(1, latest);
  }

  void promise() {
    const double time = std::min(pending_.floor().time, horizon_) + least_delay_;
    if (time > promised_ && !faults_.any()) promises_.make(router_.self(), promised_ = time);
  }

  bool has_new_promise() const { return promises_.least_but(router_.self()) > horizon_; }

  /// GVT has come to that key.
  void pass(const Key& gvt) {
    horizon_ = std::max(horizon_, gvt.time + least_delay_);
    pending_.retractions().collect(gvt.time);
    if (uncommitted() == 0) return;
    history_peak_ = std::max(history_peak_, history_bytes());
    [[maybe_unused]] const auto turn = commits_.take_turn();
    to_commit_.pop_while([&](Event* event, std::uint64_t index) {
      if (gvt < event->key) return false;
      Lp& lp = lps_[event->target];
      commits_.commit(model_, *event, lp.id, lp.state, index);
      commits_.retire();
      outbox_.events.release(event);
      return true;
    });
  }

  /// A fault holds GVT at its event, so that no PE commits a later one.
  Key floor() { return faults_.any() ? faults_.first().key : pending_.floor(); }
  const Fault* first_fault() const { return faults_.any() ? &faults_.first() : nullptr; }
  static HistorySpan cancellable() { return {}; }
  const EventCounts& counts() const { return counts_; }
  static EventCounts effort(const EventCounts& counts, std::uint32_t) { return counts; }
  static Expected expected() { return {}; }
  const State& state(std::uint32_t slot, LpId) const { return lps_[slot].state; }

  std::uint64_t pending_bytes() const {
    return pending_.size() * pending_event_bytes(model_) + states_.state_bytes();
  }
  std::uint64_t uncommitted() const { return to_commit_.size(); }
  std::uint64_t history_bytes() const {
    return uncommitted() * (event_bytes(model_) + Commits<M>::bytes_per_event);
  }

  void add_to(Outcome& outcome) const {
    outcome.lost_delays += outbox_.lost_delays;
    outcome.history_peak_bytes += history_peak_;
  }
  void clean_up() {
    states_.clean_up(lps_, [] {});
  }

 private:
  [[gnu::flatten]] std::uint32_t run_until(std::uint32_t most, double latest) {
    std::uint32_t ran = 0;
    for (; ran != most && !faults_.any(); ++ran) {
      auto* event = static_cast<Event*>(
          pending_.take([&](Calendar& queue) { lps_.template prefetch_upcoming<Event>(queue); }));
      if (event == nullptr) break;
      if (event->key.time > latest) {
        pending_.put_back(event);
        break;
      }
      process(*event, lps_[event->target]);
    }
    counts_.committed = counts_.processed += ran;
    return ran;
  }

  void process(Event& event, Lp& lp) {
    Invocation<Message> call(outbox_, lp.id, event.key, lp.sends);
    TrailOf<M> trail{};
    run_handler(activity_, faults_, outbox_, lp.id, &event, [&] {
      states_.run(lp.id, [&] {
        detail::call_forward(model_, lp.state, event.message, trail, call.context);
      });
    });
    lp.sends = call.sends();
    const double soonest = event.key.time + least_delay_;
    for (EventHeader* sent : call.sent()) {
      // Most sends that are so soon go to the LP itself, and no branch could guess which those are.
      if ((sent->key.time < soonest) & (sent->target != lp.id)) [[unlikely]] {
        if (!faults_.any()) faults_.add_early_send(lp.id, event.key, *sent, least_delay_);
      } else {
        route(sent, lp.id, event.target);
      }
    }
    if (detail::Commits<M> && has_commits_) {
      commits_.keep(trail);
      to_commit_.push() = &event;
    } else {
      // The commit handler of a ROSS program sees the state, and so cannot wait.
      if (!detail::Commits<M> && !faults_.any()) commits_.commit(model_, event, lp.id, lp.state, 0);
      outbox_.events.release(&event);
    }
  }

  void route(EventHeader* event, const LpId& sender, const std::uint32_t& sender_slot) {
    const Directory::Home home = router_.find(event->target, sender, sender_slot);
    event->target = home.slot;
    if (home.pe != router_.self()) return send_away(home.pe, static_cast<Event*>(event));
    pending_.push(event);
  }

  [[gnu::noinline]] void send_away(PeId pe, Event* event) {
    activity_.enter(Phase::mail);
    mail_.send(pe, *event);
    outbox_.events.release(event);
    ++counts_.remote;
    activity_.enter(Phase::pending);
  }

  void retract(const Retracted& event) override { pending_.retractions().add(event); }

  HeldModel<M> model_;
  Activity& activity_;
  Mailbox& mail_;
  Promises& promises_;
  double least_delay_;
  double horizon_ = 0;
  double promised_ = 0;
  Router router_;
  LpTable<Lp> lps_;
  [[no_unique_address]] StateMemory<State> states_;
  Outbox outbox_;
  RetractingSet pending_;
  Faults faults_;
  EventCounts counts_;
  Commits<M> commits_;
  Fifo<Event*> to_commit_;  // with the indices of their trails
  bool has_commits_;
  std::uint64_t history_peak_ = 0;
};

}  // namespace tw::conservative
