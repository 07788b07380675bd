// Which events measure each metric. docs/counters.md lists them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "counters/hardware/cpu_family.hpp"
#include "counters/metric.hpp"

namespace tw {

/// One way to measure a metric.
struct Recipe {
  std::vector<std::string> events;  // their counts are added
  std::string meaning{};            // if empty, the source's own description
};

struct MetricRequest {
  std::string name;
  std::vector<Recipe> recipes;  // of two that cover as much, the first is better
  bool must_count = false;      // something for SureMisses, or else its counter is dead
  CpuFamily family = CpuFamily::unknown;
};

/// The standard metrics, and one more for each of `extra_events` under its own name.
/// `presets` says whether the source is PAPI.
std::vector<MetricRequest> metric_requests(CpuFamily family, bool presets,
                                           const std::vector<std::string>& extra_events);

/// What the sum of these native events counts, or with `subtracts` the first less the others.
/// Unknown if any of them is.
Coverage coverage_of(CpuFamily family, const std::vector<std::string>& terms, bool subtracts);

/// The raw code of a native event that metric_requests() names.
std::optional<std::uint64_t> raw_code(CpuFamily family, std::string_view event);

}  // namespace tw
