#pragma once

#include <cstdint>

#include "sim/core/simulation.hpp"

namespace tw::timewarp {

/// The period of mode pss on one PE: the one that was given, or one that adapts.
///
/// With period p, an event costs 1/p of a copy, and each rollback runs (p - 1) / 2 events again.
/// The inputs for that must be kept, and take room in the caches. Period 1 needs none, and has no
/// branch to guess. A copy's cost comes from its bytes and not from a clock, so that a run on a
/// fixed schedule repeats.
class Period {
 public:
  /// Since the start of the run.
  struct Totals {
    std::uint64_t events = 0;
    std::uint64_t rollbacks = 0;
    std::uint64_t copies = 0;
    std::uint64_t copied_bytes = 0;
  };

  explicit Period(std::uint32_t given) : given_(given), last_place_(first() - 1) {}

  /// The place of the last event of that LP's period, counted from 0. A period that adapts is up
  /// to a quarter shorter for some LPs. Otherwise LPs that run in step would all be copied at once,
  /// and their PE would stand still while one with another period ran ahead.
  std::uint32_t last_place(LpId lp) const { return last_place_ - (lp & stagger_); }

  /// One that adapts falls below this only while rollbacks are frequent, and the history short.
  std::uint32_t first() const { return adapts() ? 1U << first_power : given_; }
  std::uint32_t longest() const { return adapts() ? 1U << top_power : given_; }

  void adapt(const Totals& totals) {
    if (adapts() && totals.events - seen_.events >= trial_events) choose(totals);
  }

  /// Adds the events that ran under each period, if it adapts.
  void add_to(EventsByPeriod& sums, std::uint64_t events) const {
    if (!adapts()) return;
    for (std::size_t power = 0; power < sums.size(); ++power) sums[power] += events_[power];
    sums[power_] += events - seen_.events;
  }

 private:
  static constexpr unsigned first_power = 3;
  static constexpr unsigned top_power = std::tuple_size_v<EventsByPeriod> - 1;
  static constexpr std::uint64_t trial_events = 4096;

  // Costs, as the bytes that could be copied in the same time.
  static constexpr double checkpoint_bytes = 256;  // for a checkpoint, apart from its copy
  static constexpr double input_bytes = 96;        // to keep an event's input
  static constexpr double rerun_bytes = 1024;      // to run an event again
  static constexpr double doubling_bytes = 24;     // for each event, as twice the inputs are kept

  bool adapts() const { return given_ == automatic_period; }

  [[gnu::noinline]] void choose(const Totals& totals) {
    const std::uint64_t events = totals.events - seen_.events;
    events_[power_] += events;
    const double rollbacks = static_cast<double>(totals.rollbacks - seen_.rollbacks);
    rollback_rate_ += (rollbacks / static_cast<double>(events) - rollback_rate_) / 4;
    if (totals.copies != seen_.copies) {
      copy_bytes_ = static_cast<double>(totals.copied_bytes - seen_.copied_bytes) /
                    static_cast<double>(totals.copies - seen_.copies);
    }
    seen_ = totals;
    for (unsigned power = 0; power <= top_power; ++power) {
      if (cost_of(power) < cost_of(power_)) power_ = power;
    }
    last_place_ = (1U << power_) - 1;
    stagger_ = last_place_ / 4;
  }

  /// Of one event.
  double cost_of(unsigned power) const {
    if (power == 0) return copy_bytes_;
    const double period = 1U << power;
    return input_bytes + (checkpoint_bytes + copy_bytes_) / period +
           rollback_rate_ * (period - 1) / 2 * rerun_bytes + power * doubling_bytes;
  }

  std::uint32_t given_;
  unsigned power_ = first_power;
  std::uint32_t last_place_;
  std::uint32_t stagger_ = 0;  // a mask
  Totals seen_;
  double rollback_rate_ = 0;  // for each event, smoothed
  double copy_bytes_ = 0;
  EventsByPeriod events_{};
};

}  // namespace tw::timewarp
