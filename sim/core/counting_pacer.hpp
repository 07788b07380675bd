#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/core/timeline.hpp"

namespace tw {

/// The events that a PE ran in one step.
struct EventsRun {
  double latest = 0;
  std::uint32_t count = 0;

  void add(double time) {
    ++count;
    latest = std::max(latest, time);
  }
};

/// Paces a timeline that does not know how many of its events are uncommitted, such as a
/// ForgetfulTimeline. It counts them by steps, and undoes nothing for room. The timeline must also
/// have
///
///   run(most, latest, gvt)  runs events up to the time `latest`, and returns their EventsRun
///   collect(gvt, pressed)   frees what is before GVT, and takes more trouble if memory is short
template <class T>
class CountingPacer {
 public:
  CountingPacer(Arena& arena, T& timeline, Limits& limits)
      : timeline_(timeline), limits_(limits), steps_(&arena) {}

  /// Speculation far ahead gets the benefit of the doubt: for one round, or up to twice the limit.
  void adopt(const GvtReport& total) {
    if (total.pending_bytes > limits_.memory &&
        (total.bare || (exhausted_ && total.pending_bytes / 2 > limits_.memory))) {
      fail_memory_limit(total.pending_bytes, limits_.memory, gvt());
    }
    exhausted_ = total.pending_bytes >= limits_.memory;
  }

  void collect() {
    auto end = steps_.begin();
    for (; end != steps_.end() && end->latest < gvt(); ++end) uncommitted_ -= end->count;
    steps_.erase(steps_.begin(), end);
    timeline_.collect(gvt(), is_over_quota());
  }

  /// A PE at its bound may still run what is earlier than the events that fill it, as it must after
  /// a rollback. Events at the very time of GVT pass both the bound and the quota, so neither can
  /// stop the simulation.
  std::uint32_t run(std::uint32_t most, double latest) {
    if (most == 0) return 0;
    const std::uint32_t bound = limits_.throttle.bound();
    if (is_over_quota()) {
      latest = std::min(latest, gvt());
    } else if (uncommitted_ < bound) {
      most = std::min(most, static_cast<std::uint32_t>(bound - uncommitted_));
    } else {
      limits_.throttle.note_held_back();
      latest = std::min(latest, std::max(gvt(), std::nextafter(time_of(bound), 0)));
    }
    const EventsRun ran = timeline_.run(most, latest, limits_.gvt.key());
    if (ran.count == 0) return 0;
    steps_.insert(std::ranges::upper_bound(steps_, ran.latest, {}, &EventsRun::latest), ran);
    uncommitted_ += ran.count;
    return ran.count;
  }

  bool is_bare() const { return steps_.empty() || steps_.back().latest <= gvt(); }

 private:
  double gvt() const { return limits_.gvt.time(); }

  bool is_over_quota() const {
    return exhausted_ || timeline_.pending_bytes() + timeline_.history_bytes() >= limits_.quota;
  }

  /// The time by which the PE has so many uncommitted `events`, which it must have in all.
  double time_of(std::uint64_t events) const {
    auto step = steps_.begin();
    for (; step->count < events; ++step) events -= step->count;
    return step->latest;
  }

  T& timeline_;
  Limits& limits_;
  std::pmr::vector<EventsRun> steps_;  // uncommitted, in order of time
  std::uint64_t uncommitted_ = 0;      // events
  bool exhausted_ = false;             // the pending events alone filled the memory limit
};

}  // namespace tw
