// The parts of the record that hold counts.
#pragma once

#include "base/json_file.hpp"
#include "experiments/run/run.hpp"

namespace tw {

/// Null if `per` is 0.
Json ratio_json(std::uint64_t amount, double per);

Json events_json(const EventCounts& events);
Json events_json(const Outcome& outcome);

/// Adds the keys that say which misses the metric counts.
void add_coverage(const Metric& metric, Json& json);

/// Among the passes of a run, the first of which is the timed one.
inline unsigned pass_number(const Metric& metric) { return metric.pass + 1; }

Json counters_json(const RunConfig& config, const RunResult& result);

/// The counts of one thread, or of one modelled PE.
Json share_json(const RunResult& result, std::size_t index);

}  // namespace tw
