#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "experiments/profile/members.hpp"

namespace tw {

/// What a run in mode seq shows of the committed events.
struct Census {
  std::uint64_t critical_path = 0;  // of the whole run, in events

  // These are of the window.
  std::map<std::uint64_t, std::uint64_t> kinds;  // events
  std::vector<std::uint64_t> lps;                // events
};

/// Takes the census, and shows some of the window's events to a MemberStudy.
///
/// An event follows the event that sent it, and its LP's event before it. The critical path is the
/// longest chain of those. An event keeps the length of the chain to its sender in its room.
class CensusTaker final : public TrafficObserver {
 public:
  /// It inspects each event with that `chance`. `kinds` and any `members` must outlive it.
  CensusTaker(const Settings& settings, const Footprint& model, const Kinds& kinds,
              MemberStudy* members, double chance);

  void will_run(const detail::EventHeader& event, const void* message, const void* state) override;
  void ran(LpId lp, const detail::EventHeader* event,
           std::span<detail::EventHeader* const> sent) override;

  Census finish() { return std::move(census_); }

 private:
  double window_from_;
  double window_until_;
  std::size_t room_offset_;
  const Kinds& kinds_;
  MemberStudy* members_;
  double chance_;
  std::uint64_t draws_ = 0;
  std::vector<std::uint64_t> chains_;  // by LP, to its last event
  Census census_;
};

}  // namespace tw
