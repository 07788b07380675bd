#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <span>
#include <utility>

#include "sim/kernel/gvt.hpp"
#include "sim/kernel/mailbox.hpp"
#include "sim/kernel/throttle.hpp"
#include "sim/kernel/timeline.hpp"
#include "sim/kernel/window.hpp"

namespace tw {

/// A processing element: decides how far its timeline may run, and takes part in GVT rounds.
template <Model M, RollbackMode<M> Saving>
class Pe {
 public:
  using Message = typename M::Message;

  Pe(Arena& arena, const M& model, const Settings& settings, const Directory& directory,
     Post<Message> post, Gvt& rounds, PeId self)
      : self_(self),
        pes_(settings.pes),
        memory_limit_(settings.memory_limit),
        rounds_(rounds),
        throttle_(settings, longest_batch(model)),
        window_(settings, arena),
        mail_(arena.of(Structure::channels), post, self, settings, event_bytes(model)),
        timeline_(arena, model, settings, directory, mail_, self) {}

  void initialise(Arena& arena, std::span<const LpId> lps, const std::atomic<bool>& stop) {
    for (std::uint32_t slot = 0; slot < lps.size(); ++slot) {
      if (stop.load(std::memory_order_relaxed) || timeline_.faults().any()) return;
      timeline_.initialise(slot, lps[slot]);
      const std::uint64_t bytes = timeline_.pending_bytes();
      if (bytes > memory_limit_) fail_memory_limit(bytes, memory_limit_, 0);
    }
    timeline_.next();  // the first look sorts the calendar
    arena.touch_ahead(std::min(timeline_.bytes_to_expect(throttle_), memory_limit_ / 4 / pes_));
  }

  Step step() {
    if (fault_is_final()) return Step::failed;
    const Gvt::Phase phase = wants_gvt() ? rounds_.open() : rounds_.phase();
    if (phase / 2 > adopted_) {
      adopt(rounds_.total());
      if (fault_is_final()) return Step::failed;
      timeline_.collect_fossils(gvt_, room_ / 2);
      if (gvt_ == Key::never()) return Step::done;
      timeline_.release_held(room_);
      mail_.collect({timeline_.history().oldest(), timeline_.history().end(), adopted_});
    }

    const bool got_mail = timeline_.receive();
    if (reclaiming_) timeline_.reclaim_all(gvt_);
    const std::uint32_t ran = timeline_.run(allowance(), window_.latest());
    stalled_ = ran == 0;
    since_report_ += ran;
    history_peak_ = std::max(history_peak_, timeline_.history_bytes());

    publish_mail();
    if (owes_report(phase)) report();
    idle_ = !got_mail && ran == 0;
    return idle_ ? Step::idle : Step::worked;
  }

  bool waits() const { return idle_ && rounds_.awaits_others(reported_) && !mail_.has_mail(); }
  bool is_warm() const { return window_.is_due(gvt_.time); }

  void open_window() {
    window_.open(timeline_.counts());
    idle_ = false;
  }

  double gvt() const { return gvt_.time; }
  const Timeline<M, Saving>& timeline() const { return timeline_; }

  void add_to(Outcome& outcome) const {
    timeline_.add_to(outcome);
    window_.add_to(outcome);
    outcome.gvt_rounds = adopted_;
    outcome.history_peak_bytes += history_peak_;
  }

 private:
  bool wants_gvt() const {
    return stalled_ || since_report_ + throttle_.batch() >= throttle_.gvt_interval();
  }

  bool owes_report(Gvt::Phase phase) const { return (phase + 1) / 2 > reported_; }

  bool fault_is_final() const {
    return timeline_.faults().any() && !(gvt_ < timeline_.faults().first().key);
  }

  /// Takes over a round's result: the new GVT, and this PE's share of the memory that is left.
  void adopt(const GvtReport& total) {
    ++adopted_;
    gvt_ = total.floor;
    throttle_.adapt(timeline_.counts());
    reclaiming_ = total.pending_bytes + total.history_bytes > memory_limit_;
    if (reclaiming_ && total.bare) fail_memory_limit(total.pending_bytes, memory_limit_, gvt_.time);
    room_ = (memory_limit_ - std::min(memory_limit_, total.pending_bytes)) / pes_;
    quota_ = reported_pending_ + room_;
  }

  /// How many events to run now. A full history must not shut out the event at GVT, so whatever
  /// heads the history and is later than the next event is undone to make room for it.
  std::uint32_t allowance() {
    if (reclaiming_ || mail_.congested()) return 0;
    while (free_slots() == 0 && timeline_.runnable(window_.latest())) {
      timeline_.collect_fossils(gvt_, room_ / 2);
      if (free_slots() != 0) break;
      if (timeline_.oldest_key() < timeline_.next()->key) {
        throttle_.note_held_back();
        break;
      }
      timeline_.undo_oldest();
    }
    return std::min(throttle_.batch(), free_slots());
  }

  /// The events that fit under the bound on optimism and the memory quota. An empty history always
  /// has room for one.
  std::uint32_t free_slots() const {
    const std::uint64_t held = timeline_.history().size();
    // Pending events that it has sent away still count, now against another PE.
    const std::uint64_t bytes =
        std::max(timeline_.pending_bytes(), reported_pending_) + timeline_.history_bytes();
    const std::uint64_t by_count =
        throttle_.bound() - std::min<std::uint64_t>(throttle_.bound(), held);
    const std::uint64_t room = quota_ - std::min(quota_, bytes);
    const std::uint64_t each = timeline_.bytes_per_event();
    const std::uint64_t slots = by_count * each <= room ? by_count : room / each;
    return static_cast<std::uint32_t>(std::max<std::uint64_t>(slots, held == 0));
  }

  /// Mail published while this PE owes a report may miss its receiver's, so it goes into this one.
  void publish_mail() {
    const Key floor = mail_.publish();
    if (floor < in_transit_ && owes_report(rounds_.phase())) in_transit_ = floor;
  }

  void report() {
    const EventHeader* next = timeline_.next();
    GvtReport report;
    report.floor = next != nullptr ? std::min(next->key, in_transit_) : in_transit_;
    report.pending_bytes = reported_pending_ = timeline_.pending_bytes();
    report.history_bytes = timeline_.history_bytes();
    report.bare = reclaiming_ && in_transit_ == Key::never();
    rounds_.report(self_, report);
    ++reported_;
    in_transit_ = Key::never();
    since_report_ = 0;
  }

  PeId self_;
  PeId pes_;
  std::uint64_t memory_limit_;
  Gvt& rounds_;
  Throttle throttle_;
  Window window_;
  Mailbox<Message> mail_;
  Timeline<M, Saving> timeline_;

  Key gvt_ = Key::of_init(UINT32_MAX);  // after every init, before every event
  Key in_transit_ = Key::never();
  std::uint64_t reported_ = 0;  // rounds
  std::uint64_t adopted_ = 0;
  std::uint64_t since_report_ = 0;  // events
  bool stalled_ = true;             // the last step ran no event
  bool idle_ = false;               // and read no mail

  bool reclaiming_ = false;  // the run is over its memory limit
  std::uint64_t reported_pending_ = 0;
  std::uint64_t room_ = 0;   // bytes that this PE may add to its pending events
  std::uint64_t quota_ = 0;  // bytes that it may hold in all
  std::uint64_t history_peak_ = 0;
};

}  // namespace tw
