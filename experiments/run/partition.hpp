#pragma once

#include <span>
#include <vector>

#include "experiments/run/pilot.hpp"

namespace tw {

/// The PE of each LP. PEs get even loads, and LPs that talk stay on one PE, or else on one node.
/// `nodes` has the NUMA node of each PE. Throws Interrupted.
std::vector<PeId> partition(const Traffic& traffic, std::span<const unsigned> nodes,
                            const std::atomic<bool>& interrupt);

}  // namespace tw
