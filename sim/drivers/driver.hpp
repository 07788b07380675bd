// What the two drivers have in common.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <memory>
#include <optional>
#include <vector>

#include "sim/core/simulation.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

/// Follows one thread, which makes it, calls it and destroys it.
class StepWatcher {
 public:
  virtual ~StepWatcher() = default;

  virtual void stepped(PeId pe) = 0;
};

/// Each is called on the thread whose number it gets.
class ThreadHooks {
 public:
  virtual ~ThreadHooks() = default;

  /// Before the thread's first step and before prepare(). It may return null.
  virtual std::unique_ptr<StepWatcher> watch(unsigned /*thread*/, Simulation&, Activity&) {
    return nullptr;
  }

  /// The thread is pinned and its PEs are set up. They have run no event of the window.
  virtual void prepare(unsigned /*thread*/) {}

  /// These two bracket the thread's part of the window, which is empty if the run has failed.
  virtual void start(unsigned /*thread*/) {}
  virtual void stop(unsigned /*thread*/) {}

  /// These two bracket each time in the window at which all of the thread's PEs wait.
  virtual void begin_wait(unsigned /*thread*/) {}
  virtual void end_wait(unsigned /*thread*/, double /*seconds_asleep*/) {}

  /// Called by one thread, after every so many steps.
  virtual void progress(double /*gvt*/) {}
};

struct DriverSetup {
  const Topology& topology;
  std::vector<std::vector<unsigned>> threads;  // from plan_threads()
  ThreadHooks& hooks;
  const std::atomic<bool>& interrupt;  // relaxed: it guards no data
};

struct ThreadReport {
  PeId first_pe = 0;
  PeId end_pe = 0;
  Binding binding;
  std::optional<unsigned> memory_node;  // of its first PE's first page
  std::vector<unsigned> memory_nodes;   // of every page of its PEs
  double waiting_seconds = 0;           // in the window

  /// Asks the system where the calling thread and its PEs' memory are.
  void read_back(const Topology& topology, const Simulation& simulation) {
    binding = topology.binding();
    std::vector<std::span<std::byte>> blocks;
    for (PeId pe = first_pe; pe != end_pe; ++pe) {
      const Blocks own = simulation.memory_of(pe);
      blocks.insert(blocks.end(), own.begin(), own.end());
    }
    memory_nodes = topology.nodes_of(blocks);
    const std::vector<unsigned> first = topology.nodes_of(std::array{blocks.front().first(1)});
    if (!first.empty()) memory_node = first.front();
  }
};

struct DriverReport {
  double seconds = 0;  // of the window, from the first thread's start to the last one's stop
  std::vector<ThreadReport> threads;
  Outcome outcome;

  /// The share of the threads' time in which they had nothing to do.
  double waiting_share() const {
    double waiting = 0;
    for (const ThreadReport& thread : threads) waiting += thread.waiting_seconds;
    return waiting == 0 ? 0 : waiting / seconds / static_cast<double>(threads.size());
  }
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
