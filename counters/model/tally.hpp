#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "counters/metric.hpp"
#include "counters/model/causes.hpp"
#include "counters/model/machine.hpp"
#include "sim/core/structure.hpp"

namespace tw {

/// One processor's modelled misses. Each is in one cell, so the parts add up to the totals.
class Tally {
 public:
  /// The last two divide the last cache's misses by the node that holds the line.
  enum Level { l1, l2, l3, tlb, tlb2, local, remote, levels };

  void add(Phase phase, Level level, Structure structure, Cause cause, unsigned count = 1) {
    cells_[static_cast<std::size_t>(phase)][level][static_cast<std::size_t>(structure)]
          [static_cast<std::size_t>(cause)] += count;
  }

  /// The core did not stall for an access that missed so many caches and TLBs.
  void hide(unsigned caches, unsigned tlbs) { ++hidden_[caches][tlbs]; }

  /// Every standard metric, and those that only the cache model has.
  static std::vector<Metric> metrics(const Machine& machine, const std::vector<Tally>& processors);

 private:
  using Cells = std::array<std::array<std::uint64_t, cause_names.size()>, structure_names.size()>;

  std::uint64_t hidden(Level level) const;

  std::array<std::array<std::uint64_t, 3>, 4> hidden_{};
  std::array<std::array<Cells, levels>, phase_names.size()> cells_{};
};

}  // namespace tw
