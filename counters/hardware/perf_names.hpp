#pragma once

#include <optional>
#include <string>

#include "counters/hardware/backend.hpp"

namespace tw {

/// A name as the perf tool has it (`branch-misses`, `LLC-load-misses`, `r0151`), in any letter case
/// and with or without PAPI's `perf::`, or a native event that libpfm or the event table knows.
std::optional<CounterBackend::Found> find_perf_event(const std::string& name, CpuFamily family);

/// With the name of its PMU before it, as in perf::branch-misses, if libpfm knows the event.
std::string with_pmu(const std::string& name);

/// Such an event of perf's always reads 0 in user mode.
bool happens_in_kernel(const CounterEvent& event);

}  // namespace tw
