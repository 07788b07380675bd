#pragma once

#include "experiments/config.hpp"
#include "experiments/json_file.hpp"

namespace tw {

/// What `twstudy doctor --json` prints. docs/counters.md describes it.
Json doctor(const CounterOptions& options, const Topology& topology);

}  // namespace tw
