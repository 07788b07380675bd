// What this machine gives a run: threads, memory and a source of counts.
#pragma once

#include <string>
#include <vector>

#include "experiments/config/config.hpp"
#include "experiments/run/counter_choice.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

struct Provision {
  Settings settings;  // with the limits on memory, and the size of its pages
  Cores cores;
  std::vector<std::vector<unsigned>> threads;
  CounterChoice counters;
  bool models_huge_pages = false;
};

/// The size of the pages that a real pass asks for.
std::uint64_t page_bytes_of(const Settings& settings);

/// It asks the system once, so it can be asked about many runs.
class Provisioner {
 public:
  explicit Provisioner(const Topology& topology);

  /// Throws InputError if the run cannot fit the machine, and RunError if it insists on counters
  /// that the machine lacks.
  Provision provide(const RunConfig& config);

  /// For a run whose hardware counters have failed, for that `reason`.
  void turn_to_cache_model(RunConfig config, const std::string& reason, Provision& provision);

  /// Whether the run would use the cache model. It needs no more of `config` than its options.
  bool models_caches(const RunConfig& config);

  /// Whether there is a core for each PE, and hardware counters.
  bool can_measure(PeId pes);

 private:
  void choose_pages(const RunConfig& config, Provision& provision) const;
  void budget_memory(const RunConfig& config, Provision& provision) const;

  const Topology& topology_;
  std::uint64_t available_memory_;
  std::optional<std::uint64_t> huge_page_size_;
  unsigned most_threads_;
  std::vector<CoreKind> kinds_;
  CounterChooser chooser_;
};

}  // namespace tw
