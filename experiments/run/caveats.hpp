// Decides what is doubtful about a run's timing and counts. docs/measuring.md lists the flags.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "counters/metric.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/timed_pass.hpp"

namespace tw {

namespace flag {
inline constexpr std::string_view short_window = "short_window";
inline constexpr std::string_view suspended = "suspended";
inline constexpr std::string_view lost_cpu = "lost_cpu";
inline constexpr std::string_view shared_core = "shared_core";
inline constexpr std::string_view shared_node = "shared_node";
inline constexpr std::string_view few_huge_pages = "few_huge_pages";
}  // namespace flag

/// What disturbed the pass, and so both its timing and its hardware counts.
std::vector<Caveat> disturbances(const RealPass& pass, const Settings& settings);

/// What else makes its timing doubtful.
std::vector<Caveat> timing_caveats(const TimedPass& pass, const Settings& settings);

/// Adds the flags of a metric that hardware counted in the pass.
void flag_measured(Metric& metric, const RealPass& pass, const Settings& settings);

/// Adds those of a metric from the cache model.
void flag_modelled(Metric& metric, const ModelledPass& pass);

}  // namespace tw
