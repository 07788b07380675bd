#pragma once

#include <deque>
#include <functional>
#include <queue>
#include <vector>

#include "counters/model/access_queue.hpp"
#include "sim/drivers/interleaved.hpp"

namespace tw {

/// Steps the PE that is furthest behind in modelled time. A PE that waits takes no steps. It goes
/// on from the end of the step that gave it work.
///
/// A PE is the first to touch each block that it maps, and the first PE's thread is the one that
/// maps what all share.
class FewestCycles : public Schedule, public BlockObserver {
 public:
  FewestCycles(AccessQueue& queue, PeId pes);

  void mapped(const void* begin, std::size_t bytes) override;
  void used_for(const void* begin, std::size_t bytes, Structure structure) override;
  void set_up(Simulation& simulation, PeId pe, Activity& activity,
              const std::atomic<bool>& stop) override;

  /// The PEs start again together, as threads do from their barrier.
  void open_window(const Simulation& simulation, std::span<const PeId> live) override;

  /// Nothing after the window is counted, so the PEs then run in turn, and are not followed.
  void close_window(const Simulation& simulation, std::span<const PeId> live) override;

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override;

  Ticks window_began() const { return window_began_; }

 private:
  /// Until the cache model has caught up with a PE, only its work is known, and not its stalls.
  /// That is mostly enough to choose the next, so the tracing need not wait.
  struct Ready {
    Ticks time;  // or else the least that it can be
    PeId pe;
    bool is_exact;

    bool operator>(const Ready& other) const {
      return time != other.time ? time > other.time : pe > other.pe;
    }
  };

  Ready take_earliest();
  void wake_some(Simulation& simulation, PeId waker, Ticks time);

  AccessQueue& queue_;
  PeId running_ = 0;
  Ticks window_began_ = 0;
  bool is_closed_ = false;
  std::priority_queue<Ready, std::vector<Ready>, std::greater<>> ready_;
  std::deque<PeId> waiting_;
};

}  // namespace tw
