#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tuple>

#include "counters/hardware/counter_plan.hpp"
#include "experiments/config/config.hpp"
#include "experiments/host/cores.hpp"

namespace tw {

struct CounterChoice {
  Counters source;  // never automatic
  std::string reason;
  std::shared_ptr<const CounterPlan> plan{};  // for hardware
  std::optional<Machine> machine{};           // for the cache model
};

/// Throws CounterError if none of the misses and --events that the plan was to count has a reading.
void check_readings(const CounterPlan& plan, const std::vector<Metric>& metrics);

/// Throws the RunError for a named source that failed in the run itself.
[[noreturn]] void refuse_failed_source(Counters source, const std::string& cause);

/// Tries the sources. It keeps what it finds, so it can be asked about many runs.
class CounterChooser {
 public:
  explicit CounterChooser(const Topology& topology) : topology_(topology) {}

  /// Throws RunError, with the cause and the remedy, if a source that was named cannot measure.
  CounterChoice choose(const CounterOptions& options, const Cores& cores);

  /// What a source of hardware counts would do.
  std::shared_ptr<const CounterPlan> plan(Counters source, const CounterOptions& options,
                                          const Cores& cores);

  static CpuFamily family_of(const Cores& cores);

 private:
  CounterChoice choose_freely(const CounterOptions& options, const Cores& cores);
  CounterChoice modelled(const CounterOptions& options, const Cores& cores,
                         std::string reason) const;

  const Topology& topology_;
  std::map<std::tuple<Counters, std::vector<std::string>, bool, std::string>,
           std::shared_ptr<const CounterPlan>>
      plans_;
  std::string why_no_hardware_;
};

}  // namespace tw
