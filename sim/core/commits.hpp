#pragma once

#include <bit>
#include <cstdint>
#include <memory_resource>
#include <mutex>
#include <vector>

#include "sim/core/faults.hpp"
#include "sim/core/fifo.hpp"
#include "sim/core/simulation.hpp"
#include "sim/values/shape_of.hpp"

namespace tw {

/// For a model with no commit handler, nothing.
template <Model M>
class Commits {
 public:
  static constexpr std::size_t bytes_per_event = 0;

  Commits(std::pmr::memory_resource&, const Settings&, Activity&, LpId) {}

  std::uint64_t keep(const TrailOf<M>&) { return 0; }
  bool take_turn() const { return true; }
  void commit(const M&, const Event<typename M::Message>&, LpId, typename M::State&,
              std::uint64_t) {}
  void retire() {}
};

/// Keeps the trail of each history entry, whatever the mode saves, for the commit handler.
template <Model M>
requires detail::Commits<M>
class Commits<M> {
 public:
  static constexpr std::size_t bytes_per_event = round_up(sizeof(TrailOf<M>), 8);

  Commits(std::pmr::memory_resource& memory, const Settings& settings, Activity& activity,
          LpId slots)
      : activity_(activity), trails_(memory), log_(settings.commits), seen_(slots, &memory) {}

  /// Returns the index for commit(), which is also that of the history entry.
  std::uint64_t keep(const TrailOf<M>& trail) {
    trails_.push() = trail;
    return trails_.end() - 1;
  }

  /// A PE must have the turn to call commit(), unless it is the only one.
  std::unique_lock<std::mutex> take_turn() const {
    return log_ != nullptr ? std::unique_lock(log_->turn) : std::unique_lock<std::mutex>();
  }

  void commit(const M& model, const Event<typename M::Message>& event, LpId id, typename M::State&,
              std::uint64_t index) {
    if (log_ == nullptr || seen_[event.target]++ < log_->calls[id]) return;
    log_->digest += hash_of_call(event, trails_[index], id, ++log_->calls[id]);
    if (log_->is_silent) return;
    try {
      const Activity::In call(activity_, {Activity::Handler::commit, id, event.key.time});
      detail::call_commit(model, event.message, trails_[index], id, event.key.time);
    } catch (...) {
      fail_commit(id, event.key);
    }
  }

  /// The oldest entry leaves the history.
  void retire() { trails_.pop_until(trails_.head() + 1); }

 private:
  /// A state that was not restored may be written over before the end, and show only here.
  [[gnu::noinline]] static std::uint64_t hash_of_call(const Event<typename M::Message>& event,
                                                      const TrailOf<M>& trail, LpId id,
                                                      std::uint64_t number) {
    static const Shape of_message = shape_of<typename M::Message>();
    static const Shape of_trail = shape_of<TrailOf<M>>();
    const std::uint64_t place = (number << 32 ^ id) + std::bit_cast<std::uint64_t>(event.key.time);
    return hash_numbers(of_trail, &trail, hash_numbers(of_message, &event.message, place));
  }

  Activity& activity_;
  Fifo<TrailOf<M>> trails_;
  CommitLog* log_;
  std::pmr::vector<std::uint64_t> seen_;  // by slot
};

}  // namespace tw
