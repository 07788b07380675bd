#pragma once

#include <algorithm>
#include <memory_resource>
#include <vector>

#include "ross/kernel/model.hpp"
#include "sim/core/commits.hpp"

namespace tw {

/// A program's commit handlers run in every pass, since they may free memory. They also share the
/// variables of their rank, so they run in the order of mode seq, and so does held output.
template <>
class Commits<ross::Model> {
  using Model = ross::Model;
  using Event = ross::Event;

 public:
  static constexpr std::size_t bytes_per_event = 0;

  Commits(std::pmr::memory_resource& memory, const Settings& settings, Activity& activity, LpId)
      : activity_(activity), prefetches_(settings.prefetch), in_order_(&memory), strays_(&memory) {}

  std::uint64_t keep(const TrailOf<Model>&) { return 0; }
  bool take_turn() const { return true; }
  void retire() {}

  void commit(const Model& model, Event& event, LpId id, ross::State& state, std::uint64_t) {
    if (!event.message.is_committed) call(model, event, id, state);
  }

  /// A history is in the order that its events ran, and its fossils are only taken from its head.
  /// This goes before that, and calls for all events up to `gvt`.
  template <class History, class Lps>
  void commit_in_order(const Model& model, const History& history, const Lps& lps, const Key& gvt) {
    if (gvt == ordered_until_ || !model.instance->commits_in_order.load(std::memory_order_relaxed))
      return;
    ordered_until_ = gvt;
    in_order_.clear();
    strays_.clear();
    for (std::uint64_t index = history.oldest(); index != history.end(); ++index) {
      Event* const event = history[index].event;
      if (event == nullptr || gvt < event->key || event->message.is_committed) continue;
      const bool is_in_order = in_order_.empty() || in_order_.back()->key < event->key;
      (is_in_order ? in_order_ : strays_).push_back(event);
    }
    const auto is_earlier = [](const Event* a, const Event* b) { return a->key < b->key; };
    std::ranges::sort(strays_, is_earlier);
    const auto call_for = [&](Event* event) {
      call(model, *event, lps[event->target].id, lps[event->target].state);
    };
    auto stray = strays_.begin();
    for (std::size_t i = 0; i < in_order_.size(); ++i) {
      if (prefetches_ && i + 16 < in_order_.size()) {
        prefetch_line(&lps[in_order_[i + 16]->target]);
        lps[in_order_[i + 8]->target].state.prefetch();
      }
      Event* const event = in_order_[i];
      while (stray != strays_.end() && is_earlier(*stray, event)) call_for(*stray++);
      call_for(event);
    }
  }

 private:
  void call(const Model& model, Event& event, LpId id, ross::State& state) try {
    event.message.is_committed = true;
    if (model.instance->has_commits || event.message.held != nullptr) {
      const Activity::During collecting(activity_, Phase::fossils);
      const Activity::In in(activity_, {Activity::Handler::commit, id, event.key.time});
      model.commit_event(state, event);
    }
    state.last_time = event.key.time;
    ross::Rank& rank = state.rank();
    rank.GVT_sig.recv_ts = rank.GVT = std::max(rank.GVT, event.key.time);
  } catch (...) {
    fail_commit(id, event.key);
  }

  Activity& activity_;
  bool prefetches_;
  Key ordered_until_{-1};
  std::pmr::vector<Event*> in_order_;
  std::pmr::vector<Event*> strays_;  // each is before the last of those
};

}  // namespace tw
