#pragma once

#include <vector>

#include "counters/metric.hpp"
#include "experiments/run/real_pass.hpp"

namespace tw {

/// A run of the simulation under hardware counters.
struct CountedPass {
  double seconds;
  EventCounts events;
  bool with_prefetches;
};

struct HardwareCounts {
  std::vector<Metric> metrics;
  std::vector<CountedPass> passes{};
  std::vector<Caveat> substitutions{};
};

/// Throws CounterError unless all threads can have their counters open at once. It saves a long
/// timed pass from being followed by that error.
void try_counters(const Provision& provision);

/// Runs each pass of the provision's plan. Throws CounterError if nothing was counted, and
/// Disagreement unless each commits what the `timed` one did.
HardwareCounts run_counted_passes(const PassSetup& setup, const RealPass& timed);

}  // namespace tw
