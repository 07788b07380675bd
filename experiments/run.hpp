#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "counters/machine.hpp"
#include "counters/metric.hpp"
#include "experiments/config.hpp"
#include "experiments/modelled_pass.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {

/// How a run and its caller hear of each other.
struct RunControl {
  const std::atomic<bool>& interrupt;
  std::function<void(std::string_view pass, double fraction)> progress;  // from a worker thread
  std::function<void(const std::string&)> warn;
};

struct RunResult {
  DriverReport timed;
  bool oversubscribed = false;
  std::optional<std::uint64_t> peak_rss_bytes;  // before the cache model runs

  Counters source = Counters::none;  // never automatic
  std::string source_reason;
  std::vector<Metric> metrics;
  std::optional<Machine> machine;  // these two for the cache model
  std::optional<ModelledPass> modelled;

  std::vector<std::string> warnings;
};

/// Places, runs and measures one simulation. Throws InputError if it cannot fit the machine, and
/// RunError or Interrupted if it does not finish.
RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control);

}  // namespace tw
