#include "experiments/run/fewest_cycles.hpp"

#include <algorithm>

#include "sim/core/routing.hpp"

namespace tw {

FewestCycles::FewestCycles(AccessQueue& queue, PeId pes) : queue_(queue) {
  for (PeId pe = 0; pe < pes; ++pe) ready_.push({0, pe, true});
}

void FewestCycles::mapped(const void* begin, std::size_t bytes) {
  const Unrouted unrouted;
  queue_.settled().add_block(begin, bytes, running_);
}

void FewestCycles::used_for(const void* begin, std::size_t bytes, Structure structure) {
  const Unrouted unrouted;
  queue_.settled().label(begin, bytes, structure);
}

void FewestCycles::set_up(Simulation& simulation, PeId pe, Activity& activity,
                          const std::atomic<bool>& stop) {
  simulation.set_up(running_ = pe, activity, stop);
}

void FewestCycles::open_window(const Simulation&, std::span<const PeId> live) {
  window_began_ = queue_.settled().restart_counts();
  waiting_.clear();
  ready_ = {};
  for (const PeId pe : live) ready_.push({window_began_, pe, true});
}

void FewestCycles::close_window(const Simulation&, std::span<const PeId>) { is_closed_ = true; }

std::pair<PeId, Step> FewestCycles::step(Simulation& simulation, std::span<const PeId> live) {
  if (is_closed_) {
    const auto next = std::ranges::upper_bound(live, running_);
    running_ = next != live.end() ? *next : live.front();
    return {running_, simulation.step(running_)};
  }
  auto [time, pe, is_exact] = take_earliest();
  Step step{};
  {
    const AccessQueue::Turn turn(queue_, running_ = pe);
    step = simulation.step(pe);
    time += turn.work();
  }
  const bool waits = step == Step::idle && simulation.waits(pe);
  if (!waits && step != Step::done) ready_.push({time, pe, false});
  wake_some(simulation, pe, time);
  if (waits) waiting_.push_back(pe);
  return {pe, step};
}

/// Some PE is always ready, since they cannot all wait.
FewestCycles::Ready FewestCycles::take_earliest() {
  while (true) {
    const Ready first = ready_.top();
    ready_.pop();
    if (first.is_exact || ready_.empty()) return first;
    ready_.push({queue_.time_of(first.pe), first.pe, true});
  }
}

/// With hundreds of PEs it would take too long to ask all that wait after each step.
void FewestCycles::wake_some(Simulation& simulation, PeId waker, Ticks time) {
  constexpr std::size_t most_asked = 64;
  const std::size_t count = waiting_.size();
  for (std::size_t asked = 0; asked < count && (asked < most_asked || ready_.empty()); ++asked) {
    const PeId pe = waiting_.front();
    waiting_.pop_front();
    if (simulation.waits(pe)) {
      waiting_.push_back(pe);
      continue;
    }
    // All its earlier looks would have hit in its cache. This is the one that finds the change.
    const AccessQueue::Turn turn(queue_, pe);
    turn.note(Access::woken, waker);
    turn.note(Access::waiting, 1);
    simulation.waits(pe);
    turn.note(Access::waiting, 0);
    ready_.push({time, pe, false});
  }
}

}  // namespace tw
