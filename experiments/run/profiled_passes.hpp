#pragma once

#include <span>
#include <vector>

#include "counters/metric.hpp"
#include "experiments/profile/profile.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/real_pass.hpp"

namespace tw {

/// All but the counts. Throws Disagreement unless each pass commits what the `timed` one did.
Profile run_profiled_passes(const PassSetup& setup, const RealPass& timed);

/// Samples the main `metrics`, the instructions and those of --events, each in passes of its own.
/// Hardware has counted them by the provision's plan.
std::vector<PhaseCounts> sample_counts(const PassSetup& setup, const RealPass& timed,
                                       std::span<const Metric> metrics, const Kinds& kinds);

/// Of the main metrics of a modelled pass.
std::vector<PhaseCounts> modelled_counts(const ModelledPass& pass);

}  // namespace tw
