#pragma once

#include <algorithm>
#include <deque>
#include <functional>
#include <optional>
#include <queue>
#include <vector>

#include "counters/model/access_queue.hpp"
#include "counters/model/hook_calls.hpp"
#include "sim/core/routing.hpp"
#include "sim/drivers/interleaved.hpp"

namespace tw {

/// Steps the PE that is furthest behind in modelled time. A PE that waits takes no steps. It goes
/// on from the end of the step that gave it work.
///
/// A PE is the first to touch each block that it maps, and the first PE's thread is the one that
/// maps what all share.
class FewestCycles : public Schedule, public BlockObserver {
 public:
  /// Until GVT comes to `followed_from`, the cache model does not follow, and a PE's time is the
  /// events that it has run and undone. Taking turns would leave the PEs with another optimism.
  FewestCycles(AccessQueue& queue, HookSwitch& hooks, double followed_from)
      : queue_(queue), hooks_(hooks), followed_from_(followed_from) {
    follow(false);
  }

  void mapped(const void* begin, std::size_t bytes) override {
    const Unrouted unrouted;
    queue_.settled().add_block(begin, bytes, running_);
  }

  void used_for(const void* begin, std::size_t bytes, Structure structure) override {
    const Unrouted unrouted;
    queue_.settled().label(begin, bytes, structure);
  }

  void prepares_for(PeId pe) override { running_ = pe; }

  void set_up(Simulation& simulation, PeId pe, Activity& activity,
              const std::atomic<bool>& stop) override {
    simulation.set_up(running_ = pe, activity, stop);
  }

  void open_window(const Simulation&, std::span<const PeId> live) override { restart(live); }

  /// Nothing after the window is counted, so it is not followed.
  void close_window(const Simulation&, std::span<const PeId> live) override {
    follow(false);
    followed_from_.reset();
    start_together(live);
  }

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override {
    if (!is_following_ && followed_from_) {
      if (*followed_from_ == 0 || simulation.gvt(running_) >= *followed_from_) restart(live);
      if (ready_.empty()) start_together(live);
    }
    auto [time, pe, is_exact] = take_earliest();
    Step step{};
    running_ = pe;
    if (is_following_) {
      const AccessQueue::Turn turn(queue_, pe);
      step = simulation.step(pe);
      time += turn.work();
    } else {
      const EventCounts before = simulation.counts(pe);
      step = simulation.step(pe);
      const EventCounts after = simulation.counts(pe);
      time += 1 + after.processed - before.processed + after.rolled_back - before.rolled_back;
    }
    const bool waits = step == Step::idle && simulation.waits(pe);
    if (!waits && step != Step::done) ready_.push({time, pe, !is_following_});
    wake_some(simulation, pe, time);
    if (waits) waiting_.push_back(pe);
    return {pe, step};
  }

 protected:
  /// The counts begin anew.
  void restart(std::span<const PeId> live) {
    follow(true);
    restarted_ = queue_.settled().restart_counts();
    start_together(live);
  }

  Ticks restarted() const { return restarted_; }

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

  void follow(bool on) { hooks_.turn(is_following_ = on); }

  /// As threads do from their barrier.
  void start_together(std::span<const PeId> live) {
    waiting_.clear();
    ready_ = {};
    for (const PeId pe : live) ready_.push({restarted_, pe, true});
  }

  /// Some PE is always ready, since they cannot all wait.
  Ready take_earliest() {
    while (true) {
      const Ready first = ready_.top();
      ready_.pop();
      if (first.is_exact || ready_.empty()) return first;
      ready_.push({queue_.time_of(first.pe), first.pe, true});
    }
  }

  /// With hundreds of PEs it would take too long to ask all that wait after each step.
  void wake_some(Simulation& simulation, PeId waker, Ticks time) {
    constexpr std::size_t most_asked = 64;
    const std::size_t count = waiting_.size();
    for (std::size_t asked = 0; asked < count && (asked < most_asked || ready_.empty()); ++asked) {
      const PeId pe = waiting_.front();
      waiting_.pop_front();
      if (simulation.waits(pe)) {
        waiting_.push_back(pe);
        continue;
      }
      ready_.push({time, pe, !is_following_});
      if (!is_following_) continue;
      // All its earlier looks would have hit in its cache. This is the one that finds the change.
      const AccessQueue::Turn turn(queue_, pe);
      turn.note(Access::woken, waker);
      turn.note(Access::phase, static_cast<unsigned>(Phase::waiting));
      simulation.waits(pe);
      turn.note(Access::phase, static_cast<unsigned>(Phase::pending));
    }
  }

  AccessQueue& queue_;
  HookSwitch& hooks_;
  PeId running_ = 0;
  std::optional<double> followed_from_;
  bool is_following_ = false;
  Ticks restarted_ = 0;
  std::priority_queue<Ready, std::vector<Ready>, std::greater<>> ready_;
  std::deque<PeId> waiting_;
};

}  // namespace tw
