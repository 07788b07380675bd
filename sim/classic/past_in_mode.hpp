#pragma once

#include <algorithm>
#include <cstdint>

#include "sim/classic/past.hpp"
#include "sim/timewarp/basic_timeline.hpp"

namespace tw::classic {

/// The Past under the mode `Saving`, on the Time Warp code that the tuned kernel has too.
template <Model M, class Saving>
class PastInMode final
    : public Past<M>,
      timewarp::BasicTimeline<M, Saving, EventStore, Mailbox<typename M::Message>> {
  using Base = typename PastInMode::BasicTimeline;
  using Base::commits_, Base::counts_, Base::history_, Base::lps_, Base::mode_, Base::model_,
      Base::pending_;
  using typename Base::Entry, typename Base::Event, typename Base::Lp;
  using typename Past<M>::Processed, typename Past<M>::Sent;

  static constexpr bool holds_buffers = !timewarp::RollbackMode<Saving, M>;

 public:
  static Mode<M> mode(const Settings& settings) {
    std::size_t room = 0;
    if constexpr (requires { Saving::room_bytes(settings); }) room = Saving::room_bytes(settings);
    constexpr bool cannot_undo = requires { Saving::cannot_undo; };
    return {Base::bytes_per_lp(settings), room, holds_buffers, !cannot_undo,
            [](const PastSetup<M>& setup) -> Arena::Owner<Past<M>> {
              return setup.pe.arena.template make<PastInMode>(setup);
            }};
  }

  [[gnu::cold, gnu::noinline]] explicit PastInMode(const PastSetup<M>& setup)
      : Base(setup.pe, setup.mail, [&](Pool&) {
          return EventStore(setup.pe.arena, setup.pe.settings, setup.layout, setup.spares,
                            setup.share);
        }) {}

  [[gnu::cold, gnu::noinline]] ~PastInMode() override = default;

  EventStore& store() override { return pending_; }
  Pool& outbox() override { return this->outbox_.events; }
  EventCounts& counts() override { return counts_; }

  Sent start(std::uint32_t slot, LpId id) override { return Base::start(slot, id); }

  std::optional<Processed> process_next(double latest, const Key& stop) override {
    if (!this->runnable(latest) || !(pending_.next()->key < stop)) return std::nullopt;
    auto& event =
        *static_cast<Event*>(pending_.take([&](Calendar& queue) { this->prefetch(queue); }));
    Lp& lp = lps_[event.target];
    const Sent sent = this->process(event, lp);
    ++counts_.processed;
    return Processed{event.key, lp.id, event.target, sent};
  }

  void keep_anti_messages(std::span<const Outgoing> sent) override {
    for (const Outgoing& each : sent) history_.add(each.anti);
  }

  void abort(const Processed& event) override {
    this->roll_back(lps_[event.slot], event.key, counts_.aborted);
  }

  EventHeader* accept(const Envelope<typename M::Message>& copy, EventHeader* buffer) override {
    return Base::accept(copy, buffer);
  }

  void cancel(EventHeader* event) override { Base::cancel(event); }

  void adopt(const Key& gvt, std::uint64_t allowance) override {
    if (gvt_ < gvt) searched_until_ = 0;
    gvt_ = gvt;
    allowance_ = allowance;
  }

  bool find_fossil() override {
    if (const Fault* fault = first_fault(); fault != nullptr && !(gvt_ < fault->key))
      return false;  // the run is about to end, and that event must not commit
    const Activity::During collecting(this->activity_, Phase::fossils);
    searched_until_ = std::max(searched_until_, history_.oldest());
    while (searched_until_ != history_.end()) {
      const std::uint64_t index = searched_until_++;
      Entry& entry = history_[index];
      if (entry.event == nullptr) continue;
      ++counts_.buffers_searched;
      if (gvt_ < entry.event->key) continue;
      commit_alone(entry, index);
      return true;
    }
    return false;
  }

  void commit_head(const Key& until) override {
    this->drop_until(until, [&](Entry& entry, std::uint64_t index) { commit(entry, index); });
  }

  [[gnu::cold]] void settle_head() override {
    Entry& head = history_[history_.oldest()];
    gvt_ < head.event->key ? this->reclaim(*head.event) : commit_alone(head, history_.oldest());
  }

  [[gnu::cold]] void release_held() override {
    for (LpId slot = 0; slot < lps_.size() && mode_.held_bytes() > allowance_; ++slot) {
      if (this->newest_of(lps_[slot]) != nullptr) continue;
      if constexpr (holds_buffers) {
        mode_.release(lps_[slot], pending_.pool());
      } else {
        mode_.release(lps_[slot]);
      }
    }
  }

  [[gnu::cold]] void undo_for_room(const Key& kept, std::uint64_t most,
                                   std::uint64_t wanted) override {
    for (std::uint64_t index = history_.end();
         index-- != history_.oldest() && most != 0 && pending_.pool().free() < wanted;) {
      const Event* event = history_[index].event;
      if (event == nullptr || !(kept < event->key)) continue;
      this->reclaim(*event);
      --most;
    }
  }

  [[gnu::cold]] void undo_after(const Key& gvt) override { Base::undo_after(gvt); }
  void undo_newest(std::uint32_t events, const Key& gvt) override {
    Base::undo_newest(events, gvt);
  }

  HistorySpan entries() const override { return this->cancellable(); }
  const Fault* first_fault() const override { return Base::first_fault(); }
  const typename M::State& state(std::uint32_t slot) const override { return lps_[slot].state; }

  std::uint64_t history_bytes(std::size_t event_bytes) const override {
    return this->history_bytes_with(event_bytes);
  }
  Expected expected(std::size_t event_bytes) const override {
    return this->expected_with(event_bytes);
  }
  void add_to(Outcome& outcome, std::size_t event_bytes) const override {
    this->add_to_with(outcome, event_bytes);
  }

 private:
  void commit_alone(Entry& entry, std::uint64_t index) {
    [[maybe_unused]] const auto turn = commits_.take_turn();
    commit(entry, index);
  }

  /// The entry stays in the history, with no event, until it reaches the head.
  void commit(Entry& entry, std::uint64_t index) {
    Lp& lp = lps_[entry.event->target];
    commits_.commit(model_, *entry.event, lp.id, lp.state, index);
    if constexpr (holds_buffers) {
      mode_.commit(lp, entry, timewarp::Commit{index, allowance_}, pending_.pool());
    } else {
      mode_.commit(lp, entry, timewarp::Commit{index, allowance_});
      pending_.pool().release(entry.event);
    }
    entry.event = nullptr;
    ++counts_.committed;
  }

  Key gvt_ = before_all;
  std::uint64_t allowance_ = 0;
  std::uint64_t searched_until_ = 0;  // an index in the history
};

}  // namespace tw::classic
