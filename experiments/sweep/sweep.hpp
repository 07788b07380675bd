#pragma once

#include <functional>
#include <map>
#include <string>

#include "experiments/sweep/recorder.hpp"

namespace tw {

struct SweepSetup : RecorderSetup {
  const Study& study;
  const Plan& plan;
  std::function<void(const std::string&)> progress;  // before each run
};

/// The runs that gave one kind of warning.
struct WarnedRuns {
  std::uint64_t count = 0;
  std::string first_warning;
};

struct SweepSummary {
  std::uint64_t runs = 0;
  std::uint64_t failed = 0;                  // now or before
  std::map<std::string, WarnedRuns> warned;  // by kind
  std::uint64_t mismatches = 0;              // model configurations with more than one digest
};

/// Runs what the results file lacks, each run in a process of its own.
/// Throws InputError, RunError if the file cannot grow, or Interrupted.
SweepSummary run_sweep(const SweepSetup& setup);

}  // namespace tw
