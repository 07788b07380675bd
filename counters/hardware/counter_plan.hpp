#pragma once

#include <memory>
#include <vector>

#include "counters/hardware/backend.hpp"
#include "counters/hardware/event_table.hpp"
#include "counters/metric.hpp"

namespace tw {

/// Which events measure each metric, and in which pass of the run.
struct CounterPlan {
  struct Entry {
    Metric metric;                    // with an event and a pass, or else a reason
    std::vector<std::size_t> places;  // of its events in that pass
  };

  /// A miss that a prefetch takes in place of a load would escape an event that omits prefetches.
  /// So such events have passes of their own, in which the kernel does not prefetch.
  struct Pass {
    bool may_prefetch;
    std::vector<CounterEvent> events{};
  };

  std::unique_ptr<CounterBackend> backend;
  std::vector<Entry> entries;  // in the order of the requests
  std::vector<Pass> passes;
  bool multiplexed = false;
  std::vector<CounterEvent> dead{};  // they open, but read 0 for work that they must count

  /// With no counts yet.
  std::vector<Metric> metrics() const;
};

/// Gives each metric its best recipe that works, and the first pass that has room for it. Both are
/// found by a real start and read on the calling thread, since a source lists events that it may
/// not count, and accepts groups that the kernel will never schedule. A recipe that counts stores
/// is best, since saving state is stores, and then one that counts the kernel's prefetches. With
/// `may_multiplex`, events that need several passes of one kind take turns in one.
CounterPlan plan_counters(std::unique_ptr<CounterBackend> backend,
                          const std::vector<MetricRequest>& requests, bool may_multiplex);

}  // namespace tw
