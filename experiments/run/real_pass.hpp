#pragma once

#include <optional>
#include <string>
#include <vector>

#include "counters/hardware/pass_counters.hpp"
#include "experiments/host/conditions.hpp"
#include "experiments/run/caveats.hpp"
#include "experiments/run/pass.hpp"

namespace tw {

/// A run of the simulation on this machine's own cores and caches.
struct RealPass {
  DriverReport report;
  Conditions conditions;
  std::size_t cores = 0;                           // that its threads had between them
  std::optional<std::uint64_t> huge_page_bytes{};  // of the process, at its end
  std::vector<unsigned> shared_memory_nodes{};
  std::vector<Caveat> substitutions{};
};

/// The NUMA node of each PE in a real pass. PEs whose threads may move all count as on one.
std::vector<unsigned> real_nodes(const Provision& provision, const Topology& topology);

/// For all real passes. It is made on the first thread's CPU, and so on that one's NUMA node.
PreparedModel prepare_for_threads(const PassSetup& setup);

/// `name` is for its progress. Throws CounterError, before any event is measured, if a thread
/// cannot open its counters. Otherwise it throws what a driver throws.
RealPass run_real_pass(const PassSetup& setup, const Settings& settings, std::string name,
                       PassCounters* counters = nullptr, ThreadHooks* sampling = nullptr);

}  // namespace tw
