#pragma once

#include <algorithm>
#include <cstdint>

#include "sim/core/timeline.hpp"

namespace tw::timewarp {

/// Paces a timewarp::Timeline by the size of its history, and undoes events when it needs room.
template <class T>
class ReclaimingPacer {
 public:
  ReclaimingPacer(Arena&, T& timeline, Limits& limits) : timeline_(timeline), limits_(limits) {}

  void adopt(const GvtReport& total) {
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

}  // namespace tw::timewarp
