#pragma once

#include <algorithm>
#include <cstdint>

#include "sim/core/retracting_set.hpp"
#include "sim/core/timeline.hpp"
#include "sim/timewarp/basic_timeline.hpp"

namespace tw::timewarp {

/// Paces a timewarp::Timeline by the size of its history, and undoes events when it needs room.
template <class T>
class ReclaimingPacer {
 public:
  ReclaimingPacer(Arena&, T& timeline, Limits& limits) : timeline_(timeline), limits_(limits) {
    limits.throttle.fit_interval(timeline.bytes_per_event());
  }

  void adopt(const GvtReport& total) {
    limits_.throttle.fit_interval(timeline_.bytes_per_event());
    reclaiming_ = total.pending_bytes + total.history_bytes > limits_.memory;
    if (reclaiming_ && total.bare)
      fail_memory_limit(total.pending_bytes, limits_.memory, limits_.gvt.time(), T::has_containers);
  }

  void collect() {
    collect_fossils();
    timeline_.release_held(limits_.room);
  }

  std::uint32_t run(std::uint32_t most, double latest) {
    if (reclaiming_) timeline_.reclaim_all(limits_.gvt.key());
    return timeline_.run(reclaiming_ || most == 0 ? 0 : std::min(most, make_room(latest)), latest);
  }

  bool is_bare() const { return reclaiming_ && !limits_.gvt.has_mail_in_transit(); }

 private:
  void collect_fossils() { timeline_.collect_fossils(limits_.gvt.key(), limits_.room / 2); }

  /// Returns the free slots. A full history must not shut out the event at GVT, so whatever heads
  /// the history and is later than the next event is undone to make room for it.
  std::uint32_t make_room(double latest) {
    while (free_slots() == 0 && timeline_.runnable(latest)) {
      collect_fossils();
      if (free_slots() != 0) break;
      if (timeline_.oldest_key() < timeline_.floor()) {
        limits_.throttle.note_held_back();
        break;
      }
      timeline_.undo_oldest();
    }
    return free_slots();
  }

  /// The events that fit under the bound on optimism and the memory quota. An empty history always
  /// has room for one.
  std::uint32_t free_slots() const {
    const std::uint64_t held = timeline_.history_size();
    const std::uint64_t bound = limits_.throttle.bound();
    // Pending events that it has sent away still count, now against another PE.
    const std::uint64_t bytes =
        std::max(timeline_.pending_bytes(), limits_.reported_pending) + timeline_.history_bytes();
    const std::uint64_t by_count = bound - std::min(bound, held);
    const std::uint64_t room = limits_.quota - std::min(limits_.quota, bytes);
    const std::uint64_t each = timeline_.bytes_per_event();
    const std::uint64_t slots = by_count * each <= room ? by_count : room / each;
    return static_cast<std::uint32_t>(std::max<std::uint64_t>(slots, held == 0));
  }

  T& timeline_;
  Limits& limits_;
  bool reclaiming_ = false;  // the run is over its memory limit
};

/// The tuned kernel's Time Warp. Events come from a pool that grows, travel by value, and are freed
/// as soon as GVT has passed them.
template <Model M, class Saving>
class Timeline final : public BasicTimeline<M, Saving, RetractingSet, Mailbox<typename M::Message>>,
                       Retractor {
  static_assert(RollbackMode<Saving, M>);

  using Base = typename Timeline::BasicTimeline;
  using Base::commits_, Base::counts_, Base::history_, Base::lps_, Base::mail_, Base::mode_,
      Base::model_, Base::outbox_, Base::pending_, Base::states_;
  using typename Base::Entry, typename Base::Event, typename Base::Lp;

 public:
  using Pacer = ReclaimingPacer<Timeline>;

  static constexpr bool has_containers = OwnsMemory<typename M::State>;

  struct Shared {
    Shared(Arena&, const M&, const Settings&) {}
  };

  Timeline(const PeSetup<M>& pe, Shared&, typename Base::Mailbox& mail)
      : Base(pe, mail, [&](Pool& events) { return RetractingSet(pe.arena, pe.settings, events); }),
        router_(pe.directory, pe.self) {
    outbox_.retractor = this;
  }

  void initialise(std::uint32_t slot, LpId id) {
    for (EventHeader* sent : this->start(slot, id)) route(sent, id, slot);
  }

  /// Runs up to `most` events up to the time `latest`, and returns how many.
  [[gnu::flatten]] std::uint32_t run(std::uint32_t most, double latest) {
    if (!this->runnable(latest)) return 0;
    std::uint32_t left = most;
    for (; left != 0; --left) {
      if (this->faults_.any() && !this->runnable(latest)) break;
      auto* event =
          static_cast<Event*>(pending_.take([&](Calendar& queue) { this->prefetch(queue); }));
      if (event == nullptr) break;
      if (event->key.time > latest) [[unlikely]] {  // once for each edge, or after a rollback
        pending_.put_back(event);
        break;
      }
      Lp& lp = lps_[event->target];
      for (EventHeader* sent : this->process(*event, lp))
        history_.add(route(sent, lp.id, event->target));
    }
    counts_.processed += most - left;
    history_peak_ = std::max(history_peak_, history_bytes());
    return most - left;
  }

  bool receive() {
    return mail_.receive(
        [&](const auto& sent) { return this->accept(sent, outbox_.events.allocate()); },
        [&](EventHeader* event) { this->cancel(event); });
  }

  /// Commits the events up to `gvt` that head the history. `allowance` is how many bytes the mode
  /// may go on holding for committed events.
  void collect_fossils(const Key& gvt, std::uint64_t allowance) {
    const Activity::During collecting(this->activity_, Phase::fossils);
    commit_until(gvt, allowance);
  }

  /// The event that has just run.
  const Event& newest() const { return *history_[history_.end() - 1].event; }

  /// The key at the head of the history, which collect_fossils() has just left.
  const Key& oldest_key() const { return history_[history_.oldest()].event->key; }

  /// Undoes that event, so that the head can move on.
  void undo_oldest() { this->reclaim(*history_[history_.oldest()].event); }

  /// With an empty history, makes the mode free all that it holds for quiet LPs if that is too
  /// much.
  void release_held(std::uint64_t most) {
    if (!history_.empty() || this->held_bytes() <= most) return;
    for (LpId slot = 0; slot < lps_.size() && this->held_bytes() != 0; ++slot) {
      mode_.release(lps_[slot]);
    }
  }

  /// Gives up everything but the events that are pending at `gvt`.
  void reclaim_all(const Key& gvt) {
    this->undo_after(gvt);
    collect_fossils(gvt, 0);
    release_held(0);
    pending_.purge_beyond(tolerated_cancelled());
  }

  std::size_t history_size() const { return history_.size(); }

  /// With the LPs' containers, which like those events no rollback to GVT can free.
  std::uint64_t pending_bytes() const {
    const std::size_t uncounted = std::min(pending_.cancelled(), tolerated_cancelled());
    return (pending_.size() - uncounted) * pending_event_bytes(model_) + states_.state_bytes();
  }

  std::uint64_t history_bytes() const { return this->history_bytes_with(kept_bytes()); }

  /// About the most by which running one event raises pending_bytes() + history_bytes().
  std::size_t bytes_per_event() const {
    const std::size_t allocated =
        states_.saved_bytes() / std::max<std::uint64_t>(1, counts_.processed);
    return history_.entry_bytes() + mode_.outside_bytes_per_event(counts_.processed) + allocated +
           sizeof(AntiMessage) + Commits<M>::bytes_per_event + pending_event_bytes(model_);
  }

  Expected expected() const { return this->expected_with(kept_bytes()); }
  void add_to(Outcome& outcome) const {
    this->add_to_with(outcome, kept_bytes());
    outcome.history_peak_bytes += history_peak_;
    mode_.add_to(outcome, counts_.processed);
  }

  void clean_up() {
    states_.clean_up(lps_, [&] { release_held(0); });
  }

 private:
  /// Not in line, since its loop needs every register.
  [[gnu::noinline]] void commit_until(const Key& gvt, std::uint64_t allowance) {
    if constexpr (requires { commits_.commit_in_order(model_, history_, lps_, gvt); })
      commits_.commit_in_order(model_, history_, lps_, gvt);
    std::uint64_t committed = 0;
    this->drop_until(gvt, [&](Entry& entry, std::uint64_t index) {
      Lp& lp = lps_[entry.event->target];
      commits_.commit(model_, *entry.event, lp.id, lp.state, index);
      outbox_.events.release(entry.event);
      mode_.commit(lp, entry, Commit{index, allowance});
      ++committed;
    });
    counts_.committed += committed;
    pending_.retractions().collect(gvt.time);
    mode_.adapt(counts_.processed);
  }

  /// Undoing the event in hand cancels the note, as it does what that event sent.
  void retract(const Retracted& event) override {
    if (EventHeader* const note = pending_.retractions().add(event))
      history_.add(AntiMessage(note));
  }

  std::size_t kept_bytes() const { return event_bytes(model_) + Commits<M>::bytes_per_event; }

  /// So many cancelled events wait for a purge, and do not count against the memory limit.
  std::size_t tolerated_cancelled() const { return pending_.size() / 16; }

  AntiMessage route(EventHeader* event, const LpId& sender, const std::uint32_t& sender_slot) {
    const Directory::Home home = router_.find(event->target, sender, sender_slot);
    event->target = home.slot;
    if (home.pe != router_.self()) return send_away(home.pe, static_cast<Event*>(event));
    pending_.push(event);
    return AntiMessage(event);
  }

  [[gnu::noinline]] AntiMessage send_away(PeId pe, Event* event) {
    this->activity_.enter(Phase::mail);
    const AntiMessage anti = mail_.send(pe, *event);
    outbox_.events.release(event);
    ++counts_.remote;
    this->activity_.enter(Phase::pending);
    return anti;
  }

  Router router_;
  std::uint64_t history_peak_ = 0;
};

}  // namespace tw::timewarp
