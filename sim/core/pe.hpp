#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <span>
#include <utility>

#include "sim/core/forced_undoing.hpp"
#include "sim/core/timeline.hpp"
#include "sim/core/window.hpp"

namespace tw {

/// A processing element: decides when its timeline runs, reports to GVT and collects fossils.
template <Model M, class T>
class Pe {
  static_assert(Timeline<T, M> && Pacer<typename T::Pacer, T>);

 public:
  using Mailbox = typename T::Mailbox;

  [[gnu::cold]] Pe(const PeSetup<M>& setup, typename T::Shared& shared,
                   std::span<typename Mailbox::Inbox> inboxes, Gvt& gvt)
      : setup_(setup),
        limits_{{gvt, setup.self},
                {setup.settings, longest_step(setup.model)},
                setup.settings.memory_limit},
        window_(setup.settings, setup.arena),
        mail_(setup.arena.of(Structure::channels), inboxes, setup.self, setup.settings,
              round_up(message_tail(setup.model), 8)),
        timeline_(setup, shared, mail_),
        pacer_(setup.arena, timeline_, limits_) {}

  void initialise(const std::atomic<bool>& stop) {
    const std::span<const LpId> lps = setup_.lps();
    for (std::uint32_t slot = 0; slot < lps.size(); ++slot) {
      if (stop.load(std::memory_order_relaxed) || timeline_.first_fault() != nullptr) return;
      timeline_.initialise(slot, lps[slot]);
      const std::uint64_t bytes = timeline_.pending_bytes();
      if (bytes > limits_.memory)
        fail_memory_limit(bytes, limits_.memory, 0, OwnsMemory<typename M::State>);
    }
    timeline_.floor();  // the first look sorts the calendar
    setup_.arena.touch_ahead(std::min(bytes_to_expect(), limits_.memory / 4 / pes_));
  }

  Step step() {
    Activity& activity = setup_.activity;
    activity.enter(Phase::gvt);
    if (has_failed()) return Step::failed;
    if (const GvtReport* total = limits_.gvt.look(wants_gvt())) {
      adopt(*total);
      if (has_failed()) return Step::failed;
      activity.enter(Phase::fossils);
      pacer_.collect();
      mail_.collect(timeline_.cancellable(), limits_.gvt.closed_rounds());
      if (limits_.gvt.key() == Key::never()) return Step::done;
    }

    activity.enter(Phase::mail);
    const bool received = timeline_.receive();

    activity.enter(Phase::pending);
    const std::uint32_t most = mail_.congested() ? 0 : limits_.throttle.step_events();
    const std::uint32_t ran = pacer_.run(most, window_.latest());
    since_report_ += ran;
    if constexpr (Optimistic<T>) {
      if (forced_.is_on()) forced_.undo_some(timeline_, ran, limits_.gvt.key());
    }

    activity.enter(Phase::mail);
    limits_.gvt.note_published(mail_.publish());

    activity.enter(Phase::gvt);
    if constexpr (Conservative<T>) timeline_.promise();
    stalled_ = ran == 0;
    if (limits_.gvt.must_report() && !may_put_off_report()) report();
    idle_ = stalled_ && !received;
    return idle_ ? Step::idle : Step::worked;
  }

  bool waits() const {
    if constexpr (Conservative<T>) {
      if (timeline_.has_new_promise()) return false;
    }
    return idle_ && limits_.gvt.awaits_others() && !mail_.has_mail();
  }

  bool is_at_edge() const { return window_.is_at_edge(gvt()); }

  void pass_edge() {
    window_.pass_edge(timeline_.counts());
    idle_ = false;
  }

  double gvt() const { return limits_.gvt.time(); }
  const T& timeline() const { return timeline_; }

  Standing standing() {
    return {timeline_.floor().time, timeline_.pending_bytes() + timeline_.history_bytes()};
  }

  void add_to(Outcome& outcome) const {
    outcome.pes.push_back({static_cast<LpId>(setup_.lps().size()), timeline_.counts()});
    outcome.pes.back().events.forced = forced_.undone();
    outcome.gvt_rounds = limits_.gvt.closed_rounds();
    outcome.unbounded_pes += limits_.throttle.is_off() ? 1 : 0;
    timeline_.add_to(outcome);
    window_.add_to(outcome, timeline_.counts());
  }

  /// The last call. Throws RunError if the handlers have leaked memory.
  void clean_up() {
    if constexpr (OwnsMemory<typename M::State>) timeline_.clean_up();
  }

 private:
  std::uint64_t bytes_to_expect() const {
    const auto [per_lp, per_event] = timeline_.expected();
    const std::size_t pending = timeline_.pending_bytes() / pending_event_bytes(setup_.model);
    return limits_.throttle.history_to_expect(pending, per_event) +
           per_lp * std::min(setup_.lps().size(), pending);
  }

  bool wants_gvt() const {
    const Throttle& throttle = limits_.throttle;
    return stalled_ || since_report_ + throttle.step_events() >= throttle.gvt_interval();
  }

  /// The PE that is behind all others sets the pace of the run. They are idle and open round after
  /// round, but gain nothing until it has moved on, and each report would take its time.
  bool may_put_off_report() {
    return !stalled_ && limits_.throttle.may_run_on(since_report_) &&
           timeline_.floor().time < runner_up_;
  }

  /// A fault ends the run once GVT has reached its event.
  bool has_failed() const {
    const Fault* fault = timeline_.first_fault();
    return fault != nullptr && !(limits_.gvt.key() < fault->key);
  }

  void adopt(const GvtReport& total) {
    if (2 * PeId{total.held_back} >= pes_) limits_.throttle.note_many_held_back();
    limits_.throttle.adapt(
        timeline_.effort(forced_.left_out_of(timeline_.counts()), limits_.throttle.bound()));
    limits_.throttle.adapt_step(total.processed, total.rolled_back);
    runner_up_ = total.runner_up;
    limits_.room = (limits_.memory - std::min(limits_.memory, total.pending_bytes)) / pes_;
    limits_.quota = limits_.reported_pending + limits_.room;
    pacer_.adopt(total);
  }

  void report() {
    const Key floor = timeline_.floor();
    limits_.reported_pending = timeline_.pending_bytes();
    const std::uint64_t rolled_back = timeline_.counts().rolled_back - forced_.undone();
    limits_.gvt.report({floor, limits_.reported_pending, timeline_.history_bytes(),
                        pacer_.is_bare(), limits_.throttle.report_held_back(),
                        static_cast<std::uint32_t>(since_report_),
                        static_cast<std::uint32_t>(
                            rolled_back - std::exchange(reported_rolled_back_, rolled_back))});
    since_report_ = 0;
  }

  PeSetup<M> setup_;
  PeId pes_ = setup_.settings.pes;
  Limits limits_;
  Window window_;
  Mailbox mail_;
  T timeline_;
  typename T::Pacer pacer_;
  ForcedUndoing forced_{setup_.settings, setup_.self};

  std::uint64_t since_report_ = 0;  // events
  std::uint64_t reported_rolled_back_ = 0;
  double runner_up_ = 0;  // in the last round
  bool stalled_ = true;   // the last step ran no event
  bool idle_ = false;     // and did nothing else
};

}  // namespace tw
