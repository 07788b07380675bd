#pragma once

#include <algorithm>
#include <cstdint>

#include "sim/core/simulation.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw {

/// Makes one PE undo Settings::undo_share of the events that it runs, with those that rollbacks
/// undo anyway. What it owes adds up to a seeded size, and is then undone as one burst.
///
/// A burst is the end of the step that has just run. The PE has reported none of that to GVT.
class ForcedUndoing {
 public:
  ForcedUndoing(const Settings& settings, PeId self)
      : share_(settings.undo_share), random_(settings.seed * max_pes + self) {}

  bool is_on() const { return share_ != 0; }
  std::uint64_t undone() const { return undone_; }

  /// After a step that `ran` so many events.
  template <class T>
  [[gnu::noinline]] void undo_some(T& timeline, std::uint32_t ran, const detail::Key& gvt) {
    const EventCounts before = timeline.counts();
    const double owed =
        share_ * static_cast<double>(before.processed) - static_cast<double>(before.rolled_back);
    if (owed < burst_) return;
    timeline.undo_newest(static_cast<std::uint32_t>(std::min<double>(ran, owed)), gvt);
    undone_ += timeline.counts().rolled_back - before.rolled_back;
    random_ = detail::split_mix(random_ + 1);
    burst_ = 1 + random_ % longest_burst;
  }

  /// For what tunes a PE. Holding the PE back would not avoid these rollbacks.
  EventCounts left_out_of(EventCounts counts) const {
    counts.processed -= undone_;
    counts.rolled_back -= undone_;
    return counts;
  }

 private:
  static constexpr std::uint32_t longest_burst = 128;

  double share_;
  std::uint64_t random_;
  std::uint32_t burst_ = 1;
  std::uint64_t undone_ = 0;
};

}  // namespace tw
