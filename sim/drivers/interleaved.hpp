#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "sim/drivers/driver.hpp"

namespace tw {

/// Decides the order in which one thread steps the PEs.
class Schedule {
 public:
  virtual ~Schedule() = default;

  /// Called for each PE in turn, before any step.
  virtual void set_up(Simulation& simulation, PeId pe, Activity& activity,
                      const std::atomic<bool>& stop) {
    simulation.set_up(pe, activity, stop);
  }

  /// These two bracket the steps of the window.
  virtual void open_window(const Simulation& /*simulation*/, std::span<const PeId> /*live*/) {}
  virtual void close_window(const Simulation& /*simulation*/, std::span<const PeId> /*live*/) {}

  /// Steps one of the `live` PEs, and returns which, and how it went.
  virtual std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) = 0;

  /// Once this is true, the run is left unfinished, and its report is empty.
  virtual bool has_seen_enough() const { return false; }
};

/// Gives the PEs speeds that differ by up to 16 times, and changes them now and then, all as the
/// seed fixes.
class SeededSchedule final : public Schedule {
 public:
  SeededSchedule(PeId pes, std::uint64_t seed) : random_(seed), slowness_(pes) {}

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override;

 private:
  std::mt19937_64 random_;  // its output is standard, unlike that of the distributions
  std::vector<unsigned> slowness_;
  std::uint64_t steps_left_ = 0;
};

/// Runs the simulation on the calling thread, bound as the plan's first thread.
/// Throws Interrupted, or what the simulation throws.
DriverReport run_interleaved(Simulation& simulation, Schedule& schedule, const DriverSetup& setup);

}  // namespace tw
