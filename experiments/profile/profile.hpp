// What --profile finds. docs/profile.md says how.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "experiments/profile/census.hpp"
#include "experiments/profile/costs.hpp"
#include "experiments/profile/track.hpp"

namespace tw {

/// One metric, for a committed event. It has either counts or a reason.
struct PhaseCounts {
  std::string metric;
  ByPhase counts{};
  std::uint64_t samples = 0;  // 0 from the cache model, which sees every miss
  std::string reason{};
};

struct Profile {
  // These are sums over the windows of all repeats.
  Costs nanoseconds;
  unsigned repeats = 0;
  std::uint64_t committed = 0;
  double seconds = 0;
  double thread_seconds = 0;

  bool infers_saving = false;  // it is in the handler, and was found by comparing with mode seq
  std::vector<std::string_view> flags;
  Tracks tracks;  // of the last repeat
  Kinds kinds;
  Census census;
  std::vector<MemberUse> members;
  std::vector<PhaseCounts> counts;
};

}  // namespace tw
