// What PAPI and perf_event have in common.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "counters/hardware/cpu_family.hpp"

namespace tw {

/// The library or the kernel refused.
struct CounterError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct CounterEvent {
  std::uint32_t unit;  // PAPI's component, or perf_event's type
  std::uint64_t code;

  friend bool operator==(const CounterEvent&, const CounterEvent&) = default;
};

struct Reading {
  std::int64_t value = 0;  // scaled to the whole time, if it was counted for a part
  double scheduled = 1;    // that part, where the source tells it
  bool multiplexed = false;
  std::string failure{};
  bool may_not_have_run = false;  // the source cannot tell that from a count of 0
};

/// Events that count the user-mode work of the thread that opened them. A thread may have one
/// group at a time, and only that thread may use it or destroy it.
class CounterGroup {
 public:
  virtual ~CounterGroup() = default;

  virtual void start() = 0;

  /// The counts so far, not scaled, in the order of the events. False if it cannot tell, as when
  /// the events take turns.
  virtual bool read(std::span<std::int64_t> values) = 0;

  /// In the order of the events.
  virtual std::vector<Reading> stop() = 0;
};

class CounterBackend {
 public:
  struct Found {
    CounterEvent event;
    std::string description;
    std::vector<std::string> terms{};  // the native events of a preset
    bool subtracts = false;            // the other terms from the first
  };

  virtual ~CounterBackend() = default;

  /// Why it can count no event of the CPU, if it knows.
  virtual std::string obstacle() const { return {}; }

  /// Throws CounterError for an unknown name. Call it only while no group is open.
  virtual Found find(const std::string& name) const = 0;

  /// Throws CounterError. With `multiplex`, the events may take turns on the PMU.
  virtual std::unique_ptr<CounterGroup> open(std::span<const CounterEvent> events,
                                             bool multiplex) const = 0;

  /// The same, but each time that an event has counted another `period`, a signal handler on the
  /// group's thread calls `overflowed`. The readings add up to what those of open() would.
  virtual std::unique_ptr<CounterGroup> open_sampled(std::span<const CounterEvent> events,
                                                     std::uint64_t period,
                                                     void (*overflowed)()) const = 0;
};

std::unique_ptr<CounterBackend> papi_backend();

/// On a hybrid CPU, `pmu_type` is the kernel's number for the PMU of one kind of core. Elsewhere
/// it is 0.
std::unique_ptr<CounterBackend> perf_backend(CpuFamily family, std::uint32_t pmu_type);

/// The errno with which the kernel refuses to count this thread's cycles, or 0.
int pmu_refusal();

/// A name as the perf tool has it (`branch-misses`, `LLC-load-misses`, `r0151`), in any letter case
/// and with or without PAPI's `perf::`, or a native event that libpfm or the event table knows.
std::optional<CounterBackend::Found> find_perf_event(const std::string& name, CpuFamily family);

/// With the name of its PMU before it, as in perf::branch-misses, if libpfm knows the event.
std::string with_pmu(const std::string& name);

/// Such an event of perf's always reads 0 in user mode.
bool happens_in_kernel(const CounterEvent& event);

}  // namespace tw
