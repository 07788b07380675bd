// A short sequential run that finds which LPs are busy, and which talk to each other.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <vector>

#include "experiments/config/config.hpp"

namespace tw {

struct Profile {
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

inline bool has_pilot(const Settings& settings) {
  return settings.mapping == Mapping::profile && settings.pes > 1;
}

/// Calls no commit handler. `progress` is given the share of the pilot that is done. Throws what
/// mode seq throws, and Interrupted.
Profile run_pilot(const RunConfig& config, Settings settings, const std::atomic<bool>& interrupt,
                  const std::function<void(double)>& progress);

}  // namespace tw
