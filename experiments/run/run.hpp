#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "counters/metric.hpp"
#include "experiments/config/config.hpp"
#include "experiments/run/counter_choice.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/real_pass.hpp"

namespace tw {

struct RunResult;

/// How a run and its caller hear of each other.
struct RunControl {
  const std::atomic<bool>& interrupt;
  std::function<void(std::string_view pass, double fraction)> progress;  // from a thread of the run
  std::function<void(const std::string&)> warn;
  bool commits = true;                            // whether the timed pass calls the commit handler
  std::function<void(const RunResult&)> timed{};  // before a modelled pass, which takes far longer
};

/// A run of the simulation under hardware counters.
struct CountedPass {
  double seconds;
  EventCounts events;
};

/// What --mapping profile did before the timed pass.
struct PilotSummary {
  std::uint64_t events;
  std::uint64_t busiest_lp_events;
  double until;
  double seconds;  // with the partitioning
  std::uint64_t mapping_hash;
};

struct RunResult {
  std::optional<PilotSummary> pilot;
  RealPass timed;
  std::vector<std::string_view> timing_flags;
  bool oversubscribed = false;
  std::string core_kind;                        // empty unless the CPU is hybrid
  std::optional<std::uint64_t> peak_rss_bytes;  // of the timed pass
  std::uint64_t page_bytes = 0;                 // that it asked for

  CounterChoice counters;
  std::vector<Metric> metrics;
  std::vector<CountedPass> passes;  // the first is the timed one
  std::optional<ModelledPass> modelled;

  std::vector<std::string> warnings;

  const Outcome& outcome() const { return timed.report.outcome; }
};

/// Places, runs and measures one simulation. Throws InputError if it cannot fit the machine, and
/// RunError or Interrupted if it does not finish.
RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control);

}  // namespace tw
