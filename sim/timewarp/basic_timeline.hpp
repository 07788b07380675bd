#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <utility>
#include <vector>

#include "sim/core/commits.hpp"
#include "sim/core/summary.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Runs an event, and rolls back: the part of Time Warp that the tuned and the classic kernel
/// share. Each adds where events live, how they travel, and when they are freed. The mode `Saving`
/// restores states.
template <Model M, class Saving, class Pending, class Mail>
class BasicTimeline {
 public:
  using Mailbox = Mail;

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes);
  }

  Key floor() { return pending_.floor(); }

  /// Whether there is an event to run, up to the time `latest`. Nothing after a fault is worth
  /// running, and its LP's state may be unsound.
  bool runnable(double latest) {
    const EventHeader* event = pending_.next();
    return event != nullptr && event->key.time <= latest &&
           (!faults_.any() || event->key < faults_.first().key);
  }

  HistorySpan cancellable() const { return {history_.oldest(), history_.end()}; }
  const EventCounts& counts() const { return counts_; }
  static EventCounts effort(const EventCounts& counts, std::uint32_t) { return counts; }
  const Fault* first_fault() const { return faults_.any() ? &faults_.first() : nullptr; }
  const typename M::State& state(std::uint32_t slot, LpId) const { return lps_[slot].state; }

  void undo_newest(std::uint32_t events, const Key& gvt) {
    std::uint64_t uncounted = 0;
    undo_after(gvt, history_.end() - std::min<std::uint64_t>(events, history_.size()), uncounted);
  }

 protected:
  using Message = typename M::Message;
  using Event = tw::Event<Message>;
  using Lp = typename Saving::Lp;
  using Entry = typename Saving::Entry;
  using Sent = std::span<EventHeader* const>;  // in the outbox's memory, and not yet routed

  /// `make_pending(events)` is given the outbox's pool.
  template <class MakePending>
  [[gnu::cold]] BasicTimeline(const PeSetup<M>& pe, Mailbox& mail, MakePending make_pending)
      : model_(pe.model),
        activity_(pe.activity),
        mail_(mail),
        lps_(pe.arena.of(Structure::lp_state), static_cast<LpId>(pe.lps().size()),
             pe.settings.state_bytes),
        states_(pe.arena, pe.settings),
        outbox_(pe.arena.of(Structure::events), event_bytes(model_),
                send_rules(model_, pe.settings)),
        pending_(make_pending(outbox_.events)),
        mode_(ModeSetup<M>{model_, pe.settings, pe.arena.of(Structure::saved_state), outbox_,
                           states_, activity_}),
        history_(pe.arena.of(Structure::saved_state), mode_.payload_bytes()),
        to_cancel_(&pe.arena),
        commits_(pe.arena.of(Structure::saved_state), pe.settings, activity_, lps_.size()) {}

  /// What `init` sends is never cancelled.
  Sent start(std::uint32_t slot, LpId id) {
    states_.run(id, [&] { lps_.create(slot); });
    Lp& lp = lps_[slot];
    lp.id = id;
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    run_handler(activity_, faults_, outbox_, id, nullptr,
                [&] { states_.run(id, [&] { start_lp(model_, lp.state, call.context); }); });
    lp.sends = call.sends();
    return call.sent();
  }

  /// Rolls the LP back first, if the event is a straggler. The caller adds the anti-messages of
  /// what was sent to the history.
  Sent process(Event& event, Lp& lp) {
    if (event.key.time <= lp.last_time && is_straggler(event, lp)) [[unlikely]] {
      roll_back(lp, event.key, counts_.primary_rollbacks, Blame::sender);
    }
    Entry& entry = history_.append(lp.last);
    entry.event = &event;
    event.status = Status::processed;
    lp.last_time = event.key.time;
    Invocation<Message> call(outbox_, lp.id, event.key, lp.sends);
    TrailOf<M> trail{};
    run_handler(activity_, faults_, outbox_, lp.id, &event, [&] {
      states_.run(lp.id, [&] { mode_.forward(lp, event.message, trail, entry, call.context); });
    });
    commits_.keep(trail);
    entry.sends = static_cast<std::uint32_t>(call.sends() - lp.sends);
    lp.sends = call.sends();
    return call.sent();
  }

  /// Makes a pending event in `block`, from the copy that another PE sent.
  Event* accept(const Envelope<Message>& sent, void* block) {
    Event* const event = sent.make_event(block);
    pending_.push(event);
    return event;
  }

  void cancel(EventHeader* event) {
    const Activity::During undoing(activity_, Phase::undoing);
    to_cancel_.push_back(event);
    cancel_all(Blame::sender);
  }

  /// Drops the entries that head the history, up to `gvt`. Calls `commit(entry, index)` for each
  /// that still has its event.
  template <class CommitEntry>
  void drop_until(const Key& gvt, CommitEntry commit) {
    [[maybe_unused]] const auto turn = commits_.take_turn();
    const auto drop = [&](auto has_to_free) {
      history_.collect_fossils(gvt, [&](Entry& entry, std::uint64_t index) {
        if (entry.event != nullptr) commit(entry, index);
        if (has_to_free) mode_.retire(entry);
        commits_.retire();
      });
    };
    const bool holds = OwnsMemory<typename M::State> || mode_.held_bytes() != 0;
    // Two loops, since the compiler would leave the test in one.
    holds ? drop(std::true_type()) : drop(std::false_type());
  }

  void undo_after(const Key& gvt) { undo_after(gvt, history_.oldest(), counts_.reclaim_rollbacks); }

  /// Of the entries from `index` on.
  void undo_after(const Key& gvt, std::uint64_t index, std::uint64_t& counter) {
    for (; index != history_.end(); ++index) {
      const Event* event = history_[index].event;
      if (event != nullptr && gvt < event->key) roll_back(lps_[event->target], event->key, counter);
    }
  }

  /// In these two, a processed event takes `event_bytes`, apart from its entry.
  std::uint64_t history_bytes_with(std::size_t event_bytes) const {
    const std::uint64_t events = counts_.processed - counts_.rolled_back - counts_.committed;
    return history_.bytes() + events * event_bytes + held_bytes();
  }

  std::uint64_t held_bytes() const { return mode_.held_bytes() + states_.held_bytes(); }

  void add_to_with(Outcome& outcome, std::size_t event_bytes) const {
    outcome.lost_delays += outbox_.lost_delays;
    if constexpr (requires { mode_.fallbacks(); }) outcome.has_copied |= mode_.fallbacks() != 0;
    outcome.saved_bytes += mode_.saved_bytes(counts_.processed) + states_.saved_bytes();
    outcome.history_bytes += counts_.processed * (event_bytes + history_.entry_bytes()) +
                             history_.antis_kept() * sizeof(AntiMessage) + mode_.outside_bytes() +
                             states_.saved_bytes();
  }

  Expected expected_with(std::size_t event_bytes) const {
    Expected bytes = mode_.expected();
    bytes.per_event += history_.entry_bytes() + sizeof(AntiMessage) + event_bytes;
    return bytes;
  }

  void prefetch(Calendar& calendar) {
    lps_.template prefetch_upcoming<Event>(calendar);
    if constexpr (requires(const Lp& lp) { mode_.prefetch(lp); }) {
      for (const auto& upcoming : calendar.upcoming(Calendar::for_modes))
        mode_.prefetch(lps_[upcoming.event->target]);
    }
  }

  /// The LP's last processed event. Null if it has been committed.
  const Event* newest_of(const Lp& lp) const {
    return history_.holds(lp.last) ? history_[lp.last].event : nullptr;
  }

  bool is_straggler(const Event& event, const Lp& lp) const {
    const Event* newest = newest_of(lp);
    return newest != nullptr && event.key < newest->key;
  }

  void reclaim(const Event& event) {
    roll_back(lps_[event.target], event.key, counts_.reclaim_rollbacks);
  }

  /// Whose doing a rollback is: the kernel's, or that of the LP that sent the event with its key.
  enum class Blame { kernel, sender };

  [[gnu::noinline]] void roll_back(Lp& lp, const Key& key, std::uint64_t& counter,
                                   Blame blame = Blame::kernel) {
    const Activity::During undoing(activity_, Phase::undoing);
    undo_from(lp, key, blame);
    ++counter;
    cancel_all(blame);
  }

  /// Undoes the LP's events from `key` on, newest first. There must be one.
  void undo_from(Lp& lp, const Key key, Blame blame) {
    const std::uint64_t undone = counts_.rolled_back;
    for (bool earliest = false; !earliest;) {
      const std::uint64_t index = lp.last;
      const Event* before = unlink_newest(lp);
      earliest = before == nullptr || before->key < key;
      restore_state(lp, index, earliest);
      send_anti_messages(index);
      make_pending(history_[index]);
    }
    if (RollbackListener* const listener = activity_.listener) [[unlikely]] {
      listener->undone(lp.id, key);
      if (blame == Blame::sender) listener->blame(key, lp.id, counts_.rolled_back - undone);
    }
  }

  /// Returns the event that is the LP's newest then.
  const Event* unlink_newest(Lp& lp) {
    const Entry& entry = history_[lp.last];
    lp.last -= entry.back;
    lp.sends -= entry.sends;
    const Event* before = newest_of(lp);
    lp.last_time = before != nullptr ? before->key.time : -1;
    return before;
  }

  void restore_state(Lp& lp, std::uint64_t index, bool earliest) {
    Entry& entry = history_[index];
    const bool threw = faults_.any() && faults_.withdraw(lp.id, entry.event->key);
    const Activity::In call(activity_, {Activity::Handler::undo, lp.id, entry.event->key.time},
                            entry.event);
    states_.run(lp.id, [&] {
      mode_.undo(lp, entry, Undo<Entry>{history_, index, earliest, threw});
    });
  }

  /// Those for this PE wait in `to_cancel_`.
  void send_anti_messages(std::uint64_t index) {
    const Key& cause = history_[index].event->key;
    history_.for_each_anti(index, [&](AntiMessage anti) {
      anti.is_local() ? to_cancel_.push_back(anti.event()) : mail_.send(anti, cause);
    });
  }

  void make_pending(Entry& entry) {
    Event* event = std::exchange(entry.event, nullptr);
    event->status = Status::pending;
    pending_.push(event);
    ++counts_.rolled_back;
  }

  /// A work list and not recursion, since a cascade can be as long as the history.
  void cancel_all(Blame blame) {
    while (!to_cancel_.empty()) {
      EventHeader* event = to_cancel_.back();
      to_cancel_.pop_back();
      if (event->status == Status::processed) {
        undo_from(lps_[event->target], event->key, blame);
        ++counts_.secondary_rollbacks;
      }
      counts_.cancelled += event->status != Status::retraction ? 1 : 0;
      pending_.cancel(*event);
    }
  }

  HeldModel<M> model_;
  Activity& activity_;
  Mailbox& mail_;
  LpTable<Lp> lps_;
  [[no_unique_address]] StateMemory<typename M::State> states_;
  Outbox outbox_;
  Pending pending_;
  Saving mode_;
  History<Entry> history_;
  Faults faults_;
  std::pmr::vector<EventHeader*> to_cancel_;
  EventCounts counts_;
  Commits<M> commits_;
};

}  // namespace tw::timewarp
