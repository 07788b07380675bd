#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "experiments/run/counted_passes.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/pilot.hpp"
#include "experiments/run/profiled_passes.hpp"
#include "experiments/run/timed_pass.hpp"

namespace tw {

struct RunResult {
  std::optional<PilotSummary> pilot;
  TimedPass timed;
  double window_from = 0;  // these two in simulated time
  double window_until = 0;
  std::vector<std::string_view> timing_flags;
  bool oversubscribed = false;
  std::string core_kind;         // empty unless the CPU is hybrid
  std::uint64_t page_bytes = 0;  // that the timed pass asked for

  CounterChoice counters;
  std::vector<Metric> metrics;
  std::vector<CountedPass> counted;
  std::optional<ModelledPass> modelled;
  std::optional<Profile> profile;

  std::vector<Caveat> warnings;

  const Outcome& outcome() const { return timed.report.outcome; }
};

/// Places, runs, verifies and measures one simulation. Throws InputError if it cannot fit the
/// machine, and RunError or Interrupted if it does not finish, or its results are wrong.
RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control);

}  // namespace tw
