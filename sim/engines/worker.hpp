#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "sim/engines/lead.hpp"
#include "sim/kernel/arena.hpp"
#include "sim/kernel/faults.hpp"
#include "sim/kernel/gvt.hpp"
#include "sim/kernel/mailbox.hpp"
#include "sim/kernel/sizes.hpp"
#include "sim/kernel/throttle.hpp"
#include "sim/kernel/window.hpp"

namespace tw {

/// A PE of an engine that keeps no history of whole events: decides how far its `Line` may run, and
/// takes part in GVT rounds. The line has
///
///   receive()               reads the mail and rolls back; false if there was nothing to do
///   run(most, latest, gvt)  runs events up to the time `latest`, and returns their Batch
///   floor()                 the least key that is pending, or that it is rolling back to
///   collect(gvt, pressed)   frees what is before GVT, and takes more trouble if memory is short
///   effort(bound)           its counts, with what rollbacks cost as `rolled_back`
///
/// and counts(), pending_bytes(), history_bytes() and add_to(outcome), as a Timeline has.
template <class Line>
class Worker {
 public:
  using Letter = typename Line::Letter;

  template <Model M>
  Worker(Arena& arena, const M& model, const Settings& settings, typename Line::Shared& shared,
         Post<Letter> post, Gvt& rounds, PeId self)
      : self_(self),
        pes_(settings.pes),
        memory_limit_(settings.memory_limit),
        rounds_(rounds),
        throttle_(settings, longest_batch(model)),
        window_(settings, arena),
        lead_(arena),
        mail_(arena.of(Structure::channels), post, self, settings),
        line_(arena, model, settings, shared, mail_, self) {}

  /// Call when the LPs are initialised. A line keeps at most about `each` bytes of an event.
  void get_ready(Arena& arena, std::size_t each) {
    line_.floor();  // the first look sorts the calendar
    const std::size_t history = throttle_.history_to_expect(line_.pending_bytes() / each, each);
    arena.touch_ahead(std::min(history, memory_limit_ / 4 / pes_));
  }

  Step step() {
    const Gvt::Phase phase = wants_gvt() ? rounds_.open() : rounds_.phase();
    if (phase / 2 > adopted_) {
      adopt(rounds_.total());
      if (gvt_ == Key::never()) return Step::done;
    }

    const bool received = line_.receive();
    const Batch batch = run();
    lead_.add(batch);
    stalled_ = batch.events == 0;
    since_report_ += batch.events;

    // Mail published while this PE owes a report may miss its receiver's, so it goes into this one.
    const Key sent = mail_.publish();
    if (sent < in_transit_ && owes_report(rounds_.phase())) in_transit_ = sent;
    if (owes_report(phase)) report();
    idle_ = !received && stalled_;
    return idle_ ? Step::idle : Step::worked;
  }

  bool waits() const { return idle_ && rounds_.awaits_others(reported_) && !mail_.has_mail(); }
  bool is_warm() const { return window_.is_due(gvt_.time); }

  void open_window() {
    window_.open(line_.counts());
    idle_ = false;
  }

  double gvt() const { return gvt_.time; }
  Line& line() { return line_; }

  void add_to(Outcome& outcome) const {
    line_.add_to(outcome);
    window_.add_to(outcome);
    EventCounts& events = outcome.pes.back().events;
    events.committed = events.processed - events.rolled_back;
    outcome.gvt_rounds = adopted_;
  }

 private:
  bool wants_gvt() const {
    return stalled_ || since_report_ + throttle_.batch() >= throttle_.gvt_interval();
  }

  bool owes_report(Gvt::Phase phase) const { return (phase + 1) / 2 > reported_; }

  void adopt(const GvtReport& total) {
    ++adopted_;
    gvt_ = total.floor;
    // Nothing is undone for room, so speculation far ahead gets the benefit of the doubt, up to a
    // point.
    const bool was_over = quota_ == 0 && adopted_ > 1;
    if (total.pending_bytes > memory_limit_ &&
        (total.bare || (was_over && total.pending_bytes / 2 > memory_limit_))) {
      fail_memory_limit(total.pending_bytes, memory_limit_, gvt_.time);
    }
    quota_ = total.pending_bytes < memory_limit_
                 ? reported_pending_ + (memory_limit_ - total.pending_bytes) / pes_
                 : 0;
    throttle_.adapt(line_.effort(throttle_.bound()));
    lead_.collect(gvt_.time);
    line_.collect(gvt_.time, is_over_quota());
    mail_.collect({0, 0, adopted_});  // nothing that was sent is ever cancelled by its address
  }

  /// A PE at its bound may still run what is earlier than its lead, as it must after a rollback.
  /// Events at the very time of GVT pass both the bound and the quota, so neither can stop the
  /// simulation.
  Batch run() {
    if (mail_.congested()) return {};
    const auto run_until = [&](std::uint32_t most, double latest) {
      return line_.run(most, std::min(latest, window_.latest()), gvt_);
    };
    if (is_over_quota()) return run_until(throttle_.batch(), gvt_.time);
    const std::uint64_t bound = throttle_.bound();
    if (lead_.events() < bound) {
      const auto room = static_cast<std::uint32_t>(bound - lead_.events());
      return run_until(std::min(throttle_.batch(), room), window_.latest());
    }
    throttle_.note_held_back();
    return run_until(throttle_.batch(),
                     std::max(gvt_.time, std::nextafter(lead_.time_of(bound), 0)));
  }

  bool is_over_quota() const { return line_.pending_bytes() + line_.history_bytes() >= quota_; }

  void report() {
    GvtReport report;
    report.floor = std::min(line_.floor(), in_transit_);
    report.pending_bytes = reported_pending_ = line_.pending_bytes();
    report.bare = !lead_.reaches_past(gvt_.time);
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
  Lead lead_;
  Mailbox<Letter> mail_;
  Line line_;

  Key gvt_ = Key::of_init(UINT32_MAX);  // after every init, before every event
  Key in_transit_ = Key::never();
  std::uint64_t reported_ = 0;  // rounds
  std::uint64_t adopted_ = 0;
  std::uint64_t since_report_ = 0;  // events
  bool stalled_ = true;             // the last step ran no event
  bool idle_ = false;               // and did nothing else
  std::uint64_t reported_pending_ = 0;
  std::uint64_t quota_ = 0;  // bytes that this PE may hold
};

}  // namespace tw
