#pragma once

#include <cstdint>
#include <optional>

#include "experiments/run/real_pass.hpp"

namespace tw {

/// The repeat of median length, with the model's results. No counter is read in any.
struct TimedPass : RealPass {
  unsigned repeats = 1;
  double measured_seconds = 0;  // of all their windows
  std::optional<std::uint64_t> peak_rss_bytes{};
};

/// Runs the model for its results and its commit handler, and again until RunConfig::min_time is
/// measured. If an automatic window has few of the events, it makes that the whole run, also for
/// the passes that follow.
TimedPass run_timed_pass(PassSetup& setup);

}  // namespace tw
