#pragma once

#include <optional>
#include <string>
#include <vector>

#include "experiments/host/host.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

/// The cores that a run's threads may use.
struct Cores {
  std::vector<Cpu> cpus;
  std::optional<CoreKind> kind{};  // on a hybrid CPU, unless they are mixed
  bool mixed = false;
  unsigned first = cpus.front().id;  // of the first PE, or one that is like it

  /// Empty unless the CPU is hybrid.
  std::string kind_name() const { return mixed ? "mixed" : kind ? kind->name : ""; }
};

/// On a hybrid CPU a policy keeps to the fastest kind that the process may use. A list is obeyed.
Cores choose_cores(const std::vector<Cpu>& usable, const std::vector<CoreKind>& kinds,
                   const Pin& pin, PeId pes);

/// The most PEs that each get a core of their own here, and all of its time.
PeId usable_cores(const Topology& topology);

}  // namespace tw
