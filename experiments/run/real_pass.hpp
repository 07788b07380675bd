#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <vector>

#include "counters/hardware/pass_counters.hpp"
#include "experiments/config/config.hpp"
#include "experiments/host/conditions.hpp"
#include "experiments/run/provision.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {

/// A run of the simulation on this machine's own cores and caches.
struct RealPass {
  DriverReport report;
  Conditions conditions;
  std::size_t cores = 0;                           // that its threads had between them
  std::optional<std::uint64_t> huge_page_bytes{};  // of the process, at its end
  std::vector<unsigned> shared_memory_nodes{};
  bool placement_refused = false;
};

/// Passes on the progress of a driver.
class ProgressHooks : public ThreadHooks {
 public:
  explicit ProgressHooks(std::function<void(double gvt)> progress)
      : progress_(std::move(progress)) {}

  void progress(double gvt) final { progress_(gvt); }

 private:
  std::function<void(double gvt)> progress_;
};

/// The NUMA node of each PE in a real pass. PEs whose threads may move all count as on one.
std::vector<unsigned> real_nodes(const Provision& provision, const Topology& topology);

/// `counters` may be null. Throws CounterError, before any event is measured, if a thread cannot
/// open them. Otherwise it throws what a driver throws.
RealPass run_real_pass(const RunConfig& config, const Provision& provision,
                       const Topology& topology, PassCounters* counters,
                       const std::atomic<bool>& interrupt,
                       std::function<void(double gvt)> progress);

}  // namespace tw
