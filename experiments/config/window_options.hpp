// The options that say which part of a run is measured, and for how long. They are read in this
// order.
#pragma once

#include "experiments/config/options.hpp"

namespace tw {

void read_end(const Given& given, RunConfig& run);
void read_warmup(const Given& given, RunConfig& run);
void read_cooldown(const Given& given, RunConfig& run);
void read_min_time(const Given& given, RunConfig& run);

Json write_cooldown(const RunConfig& run);

}  // namespace tw
