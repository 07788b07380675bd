// What this machine gives a run: threads, memory and a source of counts.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "counters/machine.hpp"
#include "experiments/config.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

struct Provision {
  Settings settings;  // with the limits on memory
  std::vector<std::vector<unsigned>> threads;
  Counters source;  // never automatic
  std::string source_reason{};
  std::optional<Machine> machine{};  // for the cache model
};

/// It asks the system once, so it can be asked about many runs.
class Provisioner {
 public:
  explicit Provisioner(const Topology& topology);

  /// Throws InputError if the run cannot fit the machine, and RunError if it insists on counters
  /// that the machine lacks.
  Provision provide(const RunConfig& config);

  /// Whether there is a core for each PE, and hardware counters.
  bool can_measure(PeId pes);

 private:
  const std::string& papi_obstacle(const std::vector<std::string>& events);
  void choose_source(const RunConfig& config, Provision& provision);
  void budget_memory(const RunConfig& config, Provision& provision) const;

  const Topology& topology_;
  std::uint64_t available_memory_;
  std::map<std::vector<std::string>, std::string> papi_obstacles_;
};

}  // namespace tw
