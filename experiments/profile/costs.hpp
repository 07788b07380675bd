#pragma once

#include <cstdint>
#include <map>
#include <unordered_map>
#include <utility>

#include "sim/core/phase.hpp"
#include "twstudy/detail/event.hpp"

namespace tw {

/// What the samples of a window add up to: nanoseconds, or the counts of one metric.
struct Costs {
  struct OfLp {
    double amount = 0;
    std::uint64_t samples = 0;
  };

  struct Rollbacks {
    std::uint64_t count = 0;
    std::uint64_t events = 0;
  };

  std::uint64_t samples = 0;
  ByPhase phases{};
  std::map<std::uint64_t, ByPhase> kinds{};  // these two have what was spent in the model's calls
  std::unordered_map<LpId, OfLp> lps{};
  std::map<std::pair<LpId, LpId>, Rollbacks> rollbacks{};  // by sender and LP; see Sampler::blame()

  void add(const Costs& other) {
    samples += other.samples;
    phases.add(other.phases);
    for (const auto& [kind, costs] : other.kinds) kinds[kind].add(costs);
    for (const auto& [lp, cost] : other.lps) {
      lps[lp].amount += cost.amount;
      lps[lp].samples += cost.samples;
    }
    for (const auto& [pair, more] : other.rollbacks) {
      rollbacks[pair].count += more.count;
      rollbacks[pair].events += more.events;
    }
  }
};

}  // namespace tw
