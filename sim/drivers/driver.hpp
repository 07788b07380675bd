// What the two drivers have in common.
#pragma once

#include <atomic>
#include <chrono>
#include <optional>
#include <vector>

#include "sim/placement/topology.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// Each is called on the worker's own thread.
class WorkerHooks {
 public:
  virtual ~WorkerHooks() = default;

  /// The worker is pinned and its PEs are set up.
  virtual void prepare(unsigned /*thread*/) {}

  /// These two bracket the worker's event loop, which is empty if a set-up has failed.
  virtual void start(unsigned /*thread*/) {}
  virtual void stop(unsigned /*thread*/) {}

  /// Called by one worker, after every so many steps.
  virtual void progress(double /*gvt*/) {}
};

struct DriverSetup {
  const Topology& topology;
  std::vector<std::vector<unsigned>> threads;  // from plan_threads()
  WorkerHooks& hooks;
  const std::atomic<bool>& interrupt;  // relaxed: it guards no data
};

struct WorkerReport {
  PeId first_pe = 0;
  PeId end_pe = 0;
  Binding binding;
  std::optional<unsigned> memory_node;  // of its first PE
};

struct DriverReport {
  double seconds = 0;  // from the first worker's start to the last one's stop
  std::vector<WorkerReport> workers;
  Outcome outcome;
};

using Clock = std::chrono::steady_clock;

inline constexpr unsigned steps_per_progress = 256;

/// Binds the calling thread for as long as it lives.
class ScopedBinding {
 public:
  ScopedBinding(const Topology& topology, std::span<const unsigned> ids)
      : topology_(topology), before_(topology.binding().allowed) {
    topology.bind(ids);
  }
  ScopedBinding(const ScopedBinding&) = delete;
  ScopedBinding& operator=(const ScopedBinding&) = delete;
  ~ScopedBinding() { topology_.bind(before_); }

 private:
  const Topology& topology_;
  std::vector<unsigned> before_;
};

}  // namespace tw
