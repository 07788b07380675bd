#pragma once

#include <span>
#include <vector>

#include "experiments/run/pilot.hpp"

namespace tw {

/// The PE of each LP. PEs get even loads, and LPs that talk stay on one PE, or else on one node.
/// `nodes` has the NUMA node of each PE. Throws Interrupted.
std::vector<PeId> partition(const Traffic& traffic, std::span<const unsigned> nodes,
                            const std::atomic<bool>& interrupt);

inline constexpr std::uint64_t fewest_events_for_each_lp = 16;

/// Whether a short pilot's traffic says much about the rest of the run: it has enough events, it
/// has reached nearly all LPs, and they keep to the same partners.
bool is_telling(const Traffic& traffic, PeId pes);

/// Whether the busiest PE has much less to do than with blocks of consecutive LPs.
bool beats_blocks(const Traffic& traffic, std::span<const PeId> pe_of, PeId pes);

}  // namespace tw
