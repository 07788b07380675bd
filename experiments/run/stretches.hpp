// Which part of a run the cache model follows, and what it counts there.
#pragma once

#include <optional>

#include "experiments/run/fewest_cycles.hpp"
#include "experiments/run/modelled_pass.hpp"

namespace tw {

/// The simulated time that warms the caches, and then gives the first counts. It is the same in
/// every mode. There is none if the run must be followed whole.
std::optional<double> first_stretch(const PassSetup& setup, const Outcome& timed);

/// Counts a stretch from the start of the window. While the counts are not steady, it goes on with
/// one that is twice as long. With no `length`, the stretch is the window.
class StretchSchedule final : public FewestCycles {
 public:
  StretchSchedule(AccessQueue& queue, HookSwitch& hooks, const Settings& settings,
                  std::optional<double> length, ModelledPass& pass);

  void open_window(const Simulation& simulation, std::span<const PeId> live) override;
  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override;
  void close_window(const Simulation& simulation, std::span<const PeId> live) override;
  bool has_seen_enough() const override { return has_seen_enough_; }

 private:
  void begin(double from, double length, const Simulation& simulation, std::span<const PeId> live);
  void take_counts(const Simulation& simulation);
  bool should_go_on() const;
  EventCounts in_stretch(const Simulation& simulation) const;

  AccessQueue& queue_;
  const Settings& settings_;
  std::optional<double> first_length_;
  ModelledPass& pass_;
  std::optional<EventCounts> before_;  // while a stretch is counted
  std::uint64_t accesses_before_ = 0;
  bool has_seen_enough_ = false;
};

/// Makes the counts of a partial pass stand for the window. Parts still add up to their whole.
void scale_up(ModelledPass& pass);

}  // namespace tw
