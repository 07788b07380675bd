#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <utility>

#include "sim/core/simulation.hpp"

namespace tw {

/// Bounds a PE's optimism, as a number of uncommitted events. A count needs no knowledge of the
/// model's time scale, and works among ties. The bound falls while much work is rolled back, and
/// rises while it is what holds the PE up.
class Throttle {
 public:
  Throttle(const Settings& settings, std::uint32_t longest_step)
      : is_off_(settings.only_pool_bounds_optimism()),
        limit_(settings.history_limit),
        longest_interval_(settings.gvt_interval),
        gvt_interval_(longest_interval_),
        longest_step_(
            std::min({longest_step, gvt_interval_, is_off_ ? first_bound / 4 : UINT32_MAX})),
        step_(longest_step_),
        step_cost_(std::bit_width(settings.pes - 1)),
        tolerance_(settings.pes > 4 ? 4 : 8),
        largest_guess_(settings.warmup > 0 ? 256 << 20 : 2 << 20),
        is_alone_(settings.pes == 1),
        bound_(is_off_ ? max_history_limit : std::min(limit_, is_alone_ ? limit_ : first_bound)) {}

  bool is_off() const { return is_off_; }
  std::uint32_t bound() const { return bound_; }

  /// Events between looks at the mail.
  std::uint32_t step_events() const {
    return std::min({std::max(bound_ / 4, 4U), step_, gvt_interval_});
  }

  /// Events between GVT rounds: soon enough for a round to close before the bound is reached.
  std::uint32_t gvt_interval() const { return std::min(gvt_interval_, bound_ / 2); }

  /// Whether a PE that has run so many `events` since its report may run another step first.
  bool may_run_on(std::uint64_t events) const {
    return !is_off_ && events + step_events() <= gvt_interval_;
  }

  /// The memory to touch before the run, for a history of `each` bytes an event on a PE that starts
  /// with `pending` events. The PE is sure to fill its first bound. Most go on to their limit, but
  /// that guess is kept small, since what is touched counts as the run's memory. A run with a
  /// warm-up asks for a steady window, and any hiccup in that would else fault new history in.
  std::size_t history_to_expect(std::size_t pending, std::size_t each) const {
    const std::size_t most = is_alone_ ? std::min(limit_, gvt_interval_ + longest_step_) : limit_;
    const std::size_t sure = std::min<std::size_t>({bound_, most, pending});
    return std::max(sure * each,
                    std::min<std::size_t>(std::min(most, 16 * pending) * each, largest_guess_));
  }

  /// Where each event adds many `bytes` to the history, rounds come sooner, so that its memory is
  /// reused while it is still in a cache.
  void fit_interval(std::size_t bytes) {
    const std::uint64_t longest = longest_interval_;
    gvt_interval_ =
        std::clamp<std::uint64_t>(longest * light_bytes / bytes, (longest + 15) / 16, longest);
  }

  void note_held_back() { held_back_ = unreported_hold_ = true; }
  bool report_held_back() { return std::exchange(unreported_hold_, false); }

  /// Half of the PEs or more were, in one round.
  void note_many_held_back() { many_held_back_ = true; }

  [[gnu::noinline]] void adapt(const EventCounts& counts) {
    const std::uint64_t processed = counts.processed - processed_;
    if (processed < (is_off_ ? trial_events_ : std::max(bound_, 64U))) return;
    const std::uint64_t wasted = counts.rolled_back - rolled_back_;
    if (is_off_) {
      // With no bound, wrong events can breed faster than their anti-messages catch them, and the
      // run would all but hang. A trial is so long that one large rollback cannot look like that.
      trial_events_ =
          shortest_trial + 4 * (counts.processed - counts.rolled_back - counts.committed);
      is_off_ = wasted <= processed - processed / 32;
      if (!is_off_) bound_ = std::min(limit_, first_bound);
    } else if (wasted > processed / tolerance_) {
      bound_ = std::max(std::min(limit_, 8U), bound_ - bound_ / 3);
    } else if (held_back_ && wasted < processed / tolerance_ / 2 && could_use_more()) {
      bound_ = std::min(limit_, bound_ + bound_ / 4 + 1);
    }
    processed_ = counts.processed;
    rolled_back_ = counts.rolled_back;
    held_back_ = many_held_back_ = false;
  }

  /// Mail waits for the end of a step, so a long step causes rollbacks on other PEs. The culprit
  /// may have none itself. So each PE goes by the sums over all PEs, from each round.
  void adapt_step(std::uint32_t processed, std::uint32_t rolled_back) {
    if (is_off_) return;
    const std::uint64_t cost_of_steps = std::uint64_t{step_cost_} * processed / step_;
    if (rolled_back > cost_of_steps) {
      step_ = std::max(std::min(longest_step_, short_step), step_ - step_ / 4);
    } else if (rolled_back <= cost_of_steps / 4) {
      step_ = std::min(longest_step_, step_ + step_ / 16);
    }
  }

 private:
  static constexpr std::uint32_t first_bound = 256;
  static constexpr std::uint32_t short_step = 16;
  static constexpr std::uint64_t light_bytes = 512;  // so the default interval fills 256 KiB
  static constexpr std::uint64_t shortest_trial = 8192;

  /// Whole rounds of GVT need two intervals. Beyond that, a few PEs that are ahead of the rest gain
  /// nothing by going further. They would fill the caches with history, more as the run goes on.
  bool could_use_more() const { return bound_ / 2 < gvt_interval_ || many_held_back_; }

  bool is_off_;  // then steps stay as short as they are at first
  std::uint32_t limit_;
  std::uint32_t longest_interval_;
  std::uint32_t gvt_interval_;
  std::uint32_t longest_step_;
  std::uint32_t step_;       // the longest for now
  std::uint32_t step_cost_;  // in undone events; among more PEs, it sends mail to more
  // One event in this many may be wasted. Among many PEs a round takes long, and to wait for it
  // costs more than to guess.
  std::uint32_t tolerance_;
  std::uint32_t largest_guess_;  // bytes
  bool is_alone_;
  std::uint32_t bound_;
  bool held_back_ = false;  // these two since the bound was last judged
  bool many_held_back_ = false;
  bool unreported_hold_ = false;
  std::uint64_t trial_events_ = shortest_trial;
  std::uint64_t processed_ = 0;
  std::uint64_t rolled_back_ = 0;
};

}  // namespace tw
