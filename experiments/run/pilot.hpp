// Runs on one PE that learn something of a model: which LPs are busy and which talk to each other,
// how soon they do, or how many events are pending.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "experiments/run/pass.hpp"

namespace tw {

struct Traffic {
  /// The events that two LPs sent each other, in both directions.
  struct Link {
    LpId low;
    LpId high;
    std::uint32_t events;
  };

  std::vector<std::uint32_t> loads;  // the events that each LP ran
  std::vector<Link> links;           // each pair once, in order
  double until = 0;                  // the simulated time that the pilot reached

  std::uint64_t events() const;
};

/// METIS counts LPs and links in 32 bits.
inline constexpr LpId most_profiled_lps = 100'000'000;

inline bool asks_for_pilot(const Settings& settings) {
  return settings.mapping == Mapping::profile && settings.pes > 1;
}

/// How a pilot came to the mapping of a pass.
struct PilotSummary {
  std::uint64_t events;
  std::uint64_t busiest_lp_events;
  double until;
  double seconds;  // with the partitioning
  std::uint64_t mapping_hash;
};

struct ProfiledMapping {
  std::vector<unsigned> nodes;  // the NUMA node of each PE
  std::vector<PeId> pe_of;
  PilotSummary pilot;
};

/// Throws what mode seq throws, and Interrupted.
Traffic run_pilot(const PassSetup& setup);

/// Runs the pilot, and shares out the LPs. The traffic is large, and so is not kept. Without
/// --mapping profile, it gives a mapping only to a model that has none, and only if a short pilot
/// shows it to be much better than blocks.
std::optional<ProfiledMapping> map_by_profile(const PassSetup& setup,
                                              const std::vector<unsigned>& nodes);

/// A least delay that every event of the run keeps, in at most six digits. `config` has mode seq.
double find_least_delay(const RunConfig& config, const Topology& topology,
                        const RunControl& control);

/// Says which --buffers would do. To learn that, it simulates on one PE for up to two seconds.
std::string pool_advice(const PoolTooSmall& error, const PassSetup& setup);

}  // namespace tw
