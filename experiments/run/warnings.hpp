// What the user should know of a run as a whole. None of this is a flag on a value.
#pragma once

#include <vector>

#include "counters/metric.hpp"
#include "experiments/run/real_pass.hpp"

namespace tw {

/// Before any pass.
std::vector<Caveat> warnings_of_setup(const PassSetup& setup);

/// Whether the threads of the pass could not all have a CPU for each of their PEs.
bool is_oversubscribed(const PassSetup& setup, const RealPass& pass);

std::vector<Caveat> warnings_of_timed_pass(const PassSetup& setup, const RealPass& pass);

/// After the last pass.
std::vector<Caveat> warnings_at_end(const RunConfig& config, const std::vector<Metric>& metrics);

}  // namespace tw
