// The JSON that twstudy writes. docs/record.md describes it; its keys never change their meaning.
#pragma once

#include <string>

#include "experiments/config/options.hpp"
#include "experiments/run/run.hpp"

namespace tw {

inline constexpr int record_schema = 1;

/// How the text of every record begins.
inline constexpr std::string_view record_start = R"({"schema")";

/// Adds the keys that say which misses the metric counts.
void add_coverage(const Metric& metric, Json& json);

/// Among the passes of a run, the first of which is the timed one.
inline unsigned pass_number(const Metric& metric) { return metric.pass + 1; }

Json host_json(const Topology& topology);

/// Of a sweep's run that did not finish.
Json failure_record(const RunConfig& config, const std::string& reason);

Json make_record(const RunConfig& config, const RunResult& result, const Topology& topology);

/// One entry of `twstudy models --json`.
Json describe_model(const LoadedModel& model);

}  // namespace tw
