// From a model to the runs that show how best to run it. docs/advise.md gives the method.
#pragma once

#include <functional>
#include <string>

#include "experiments/config/options.hpp"
#include "experiments/run/pass.hpp"
#include "experiments/sweep/recorder.hpp"

namespace tw {

struct AdviseSetup : RecorderSetup {
  RunRequest request;  // `mode`, `procs` and `mapping` may be lists
  double budget;       // seconds, for all but compiling
  const RunControl& control;
  std::function<void(const std::string&)> status;
};

/// Returns what the analysis must know beside the records. If the race is interrupted, that is of
/// the runs so far. Throws InputError, RunError, and before the race Interrupted.
Json advise(const AdviseSetup& setup, const Catalog& catalog);

}  // namespace tw
