#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/kernel/arena.hpp"
#include "sim/kernel/calendar.hpp"
#include "sim/kernel/commits.hpp"
#include "sim/kernel/directory.hpp"
#include "sim/kernel/faults.hpp"
#include "sim/kernel/history.hpp"
#include "sim/kernel/lps.hpp"
#include "sim/kernel/mailbox.hpp"
#include "sim/kernel/summary.hpp"
#include "sim/kernel/throttle.hpp"
#include "sim/modes/mode.hpp"

namespace tw {

/// A PE's LPs with their future and their past: runs events, rolls them back and commits them.
/// When to do which is the business of Pe.
template <Model M, RollbackMode<M> Saving>
class Timeline {
 public:
  using Message = typename M::Message;
  using Event = tw::Event<Message>;
  using Lp = typename Saving::Lp;
  using Record = typename Saving::Record;

  Timeline(Arena& arena, const M& model, const Settings& settings, const Directory& directory,
           Mailbox<Message>& mail, PeId self)
      : model_(model),
        self_(self),
        router_(directory, self),
        mail_(mail),
        lps_(arena.of(Structure::lp_state), static_cast<LpId>(directory.lps_of(self).size()),
             settings.state_bytes),
        outbox_(arena.of(Structure::events), event_bytes(model), send_rules(model, settings)),
        pending_(arena.of(Structure::pending_set), settings.prefetch),
        mode_(ModeSetup<M>{model_, settings, arena.of(Structure::saved_state), outbox_}),
        history_(arena.of(Structure::saved_state), mode_.tail_bytes()),
        doomed_(&arena),
        commits_(arena.of(Structure::saved_state), settings, lps_.size()) {
    arena.label(pending_, Structure::pending_set);
  }

  void initialise(std::uint32_t slot, LpId id) {
    Lp& lp = lps_.create(slot);
    lp.id = id;
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    run_handler(faults_, outbox_, id, Key::of_init(id),
                [&] { start_lp(model_, lp.state, call.context); });
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) route(sent, id, slot);  // never to be cancelled
  }

  /// The least pending event, or null.
  const EventHeader* next() {
    EventHeader* event = nullptr;
    while ((event = pending_.front()) != nullptr && event->status == Status::cancelled) {
      drop(pending_.take_front());
    }
    return event;
  }

  /// Whether there is an event to run, up to the time `latest`. Nothing after a fault is worth
  /// running, and its LP's state may be unsound.
  bool runnable(double latest) {
    const EventHeader* event = next();
    return event != nullptr && event->key.time <= latest &&
           (!faults_.any() || event->key < faults_.first().key);
  }

  /// Runs up to `most` events up to the time `latest`, and returns how many.
  [[gnu::flatten]] std::uint32_t run(std::uint32_t most, double latest) {
    const bool bounded = std::isfinite(latest);
    std::uint32_t count = 0;
    while (count < most) {
      if ((bounded || faults_.any()) && !runnable(latest)) break;
      auto* event = static_cast<Event*>(pending_.take());
      if (event == nullptr) break;
      if (pending_.starts_group()) prefetch_group();
      if (event->status == Status::cancelled) [[unlikely]] {
        drop(event);
        continue;
      }
      Lp& lp = lps_[event->target];
      if (event->key.time <= lp.last_time && is_straggler(*event, lp)) [[unlikely]] {
        roll_back(lp, event->key, counts_.primary_rollbacks);
      }
      process(*event, lp);
      ++count;
    }
    counts_.processed += count;
    return count;
  }

  /// Takes in the mail. False if there was none.
  bool receive() {
    const auto accept = [&](const Event& event) {
      Event* copy = copy_with_tail(outbox_.events.allocate(), event);
      pending_.push(copy);
      return copy;
    };
    return mail_.receive(accept, [&](EventHeader* event) {
      doomed_.push_back(event);
      cancel_doomed();
    });
  }

  /// Commits the events up to `gvt` that head the history. `allowance` is how many bytes the mode
  /// may go on holding for committed events.
  void collect_fossils(const Key& gvt, std::uint64_t allowance) {
    std::uint64_t committed = 0;
    history_.collect_fossils(gvt, [&](Record& record, std::uint64_t index) {
      if (record.event != nullptr) {
        Lp& lp = lps_[record.event->target];
        commits_.commit(model_, *record.event, lp.id);
        mode_.commit(lp, record, Commit{index, allowance});
        ++committed;
      }
      mode_.retire(record);
      commits_.retire();
    });
    counts_.committed += committed;
  }

  /// The key at the head of the history, which collect_fossils() has just left.
  const Key& oldest_key() const { return history_[history_.oldest()].event->key; }

  /// Undoes that event, so that the head can move on.
  void undo_oldest() { reclaim(*history_[history_.oldest()].event); }

  /// With an empty history, makes the mode free all that it holds for quiet LPs if that is too
  /// much.
  void release_held(std::uint64_t most) {
    if (!history_.empty() || mode_.held_bytes() <= most) return;
    for (LpId slot = 0; slot < lps_.size() && mode_.held_bytes() != 0; ++slot) {
      mode_.release(lps_[slot]);
    }
  }

  /// Gives up everything but the events that are pending at `gvt`.
  void reclaim_all(const Key& gvt) {
    for (std::uint64_t index = history_.oldest(); index != history_.end(); ++index) {
      const Event* event = history_[index].event;
      if (event != nullptr && gvt < event->key) reclaim(*event);
    }
    collect_fossils(gvt, 0);
    release_held(0);
    if (cancelled_pending_ > tolerated_cancelled()) {
      pending_.purge(outbox_.events);
      cancelled_pending_ = 0;
    }
  }

  const History<Record>& history() const { return history_; }

  std::uint64_t pending_bytes() const {
    const std::size_t counted =
        pending_.size() - std::min(cancelled_pending_, tolerated_cancelled());
    return counted * pending_event_bytes(model_);
  }

  std::uint64_t history_bytes() const {
    const std::uint64_t events = counts_.processed - counts_.rolled_back - counts_.committed;
    return history_.bytes() + events * kept_bytes() + mode_.held_bytes();
  }

  /// About the most by which running one event raises pending_bytes() + history_bytes().
  std::size_t bytes_per_event() const {
    return history_.record_bytes() + mode_.outside_bytes_per_event(counts_.processed) +
           sizeof(Ticket) + Commits<M>::bytes_per_event + pending_event_bytes(model_);
  }

  /// The memory that the history and the mode can be expected to take. Call it after initialise().
  std::size_t bytes_to_expect(const Throttle& throttle) const {
    Expected held;
    if constexpr (requires { mode_.expected(); }) held = mode_.expected();
    const std::size_t each =
        history_.record_bytes() + sizeof(Ticket) + kept_bytes() + held.per_event;
    return throttle.history_to_expect(pending_.size(), each) +
           held.per_lp * std::min<std::size_t>(lps_.size(), pending_.size());
  }

  void add_to(Outcome& outcome) const {
    outcome.pes.push_back({lps_.size(), counts_});
    outcome.saved_bytes += mode_.saved_bytes(counts_.processed);
    outcome.history_bytes += counts_.processed * (kept_bytes() + history_.record_bytes()) +
                             history_.tickets_issued() * sizeof(Ticket) + mode_.outside_bytes();
  }

  const EventCounts& counts() const { return counts_; }
  const Faults& faults() const { return faults_; }
  const typename M::State& state(std::uint32_t slot) const { return lps_[slot].state; }

 private:
  std::size_t kept_bytes() const { return event_bytes(model_) + Commits<M>::bytes_per_event; }

  void prefetch_group() {
    lps_.template prefetch_upcoming<Event>(pending_);
    if constexpr (requires(const Lp& lp) { mode_.prefetch(lp); }) {
      for (const Calendar::Entry& entry : pending_.upcoming(0))
        mode_.prefetch(lps_[entry.event->target]);
    }
  }

  void process(Event& event, Lp& lp) {
    Record& record = history_.append(lp.last);
    record.event = &event;
    event.status = Status::processed;
    lp.last_time = event.key.time;
    Invocation<Message> call(outbox_, lp.id, event.key, lp.sends);
    typename M::Trail trail{};
    run_handler(faults_, outbox_, lp.id, event.key,
                [&] { mode_.forward(lp, event.message, trail, record, call.context); });
    commits_.keep(trail);
    record.sends = static_cast<std::uint32_t>(call.sends() - lp.sends);
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) {
      history_.add(route(sent, lp.id, event.target));
    }
  }

  Ticket route(EventHeader* event, LpId sender, std::uint32_t sender_slot) {
    const Directory::Home home = router_.find(event->target, sender, sender_slot);
    event->target = home.slot;
    if (home.pe != self_) return send_away(home.pe, static_cast<Event*>(event));
    pending_.push(event);
    return Ticket(event);
  }

  [[gnu::noinline]] Ticket send_away(PeId pe, Event* event) {
    const Ticket ticket = mail_.send(pe, *event);
    outbox_.events.release(event);
    ++counts_.remote;
    return ticket;
  }

  bool is_straggler(const Event& event, const Lp& lp) const {
    return history_.holds(lp.last) && event.key < history_[lp.last].event->key;
  }

  void reclaim(const Event& event) {
    roll_back(lps_[event.target], event.key, counts_.reclaim_rollbacks);
  }

  [[gnu::noinline]] void roll_back(Lp& lp, const Key& key, std::uint64_t& counter) {
    undo_from(lp, key);
    ++counter;
    cancel_doomed();
  }

  /// Undoes the LP's events from `key` on, newest first, and makes them pending again.
  /// There must be one. What they sent on this PE is left in `doomed_`.
  void undo_from(Lp& lp, const Key key) {
    for (bool earliest = false; !earliest;) {
      const std::uint64_t index = lp.last;
      Record& record = history_[index];
      Event* event = record.event;
      lp.last -= record.back;
      lp.sends -= record.sends;
      const Event* before = history_.holds(lp.last) ? history_[lp.last].event : nullptr;
      lp.last_time = before != nullptr ? before->key.time : -1;
      earliest = before == nullptr || before->key < key;

      const bool threw = faults_.any() && faults_.withdraw(lp.id, event->key);
      mode_.undo(lp, record, Undo<Record>{history_, index, earliest, threw});
      history_.for_each_ticket(index, [&](Ticket ticket) {
        if (ticket.is_local()) {
          doomed_.push_back(ticket.event());
        } else {
          mail_.cancel(ticket, event->key);
        }
      });
      record.event = nullptr;
      event->status = Status::pending;
      pending_.push(event);
      ++counts_.rolled_back;
    }
  }

  /// A work list and not recursion, since a cascade can be as long as the history.
  void cancel_doomed() {
    while (!doomed_.empty()) {
      EventHeader* event = doomed_.back();
      doomed_.pop_back();
      if (event->status == Status::processed) {
        undo_from(lps_[event->target], event->key);
        ++counts_.secondary_rollbacks;
      }
      event->status = Status::cancelled;  // dropped when it comes up
      ++cancelled_pending_;
      ++counts_.cancelled;
    }
  }

  /// A purge costs as much as the calendar is long, so this many wait for it, and are not counted.
  std::size_t tolerated_cancelled() const { return pending_.size() / 16; }

  void drop(EventHeader* cancelled) {
    outbox_.events.release(cancelled);
    --cancelled_pending_;
  }

  M model_;
  PeId self_;
  Router router_;
  Mailbox<Message>& mail_;
  LpTable<Lp> lps_;
  Outbox outbox_;
  Calendar pending_;
  Saving mode_;
  History<Record> history_;
  Faults faults_;
  std::pmr::vector<EventHeader*> doomed_;
  std::size_t cancelled_pending_ = 0;
  EventCounts counts_;
  Commits<M> commits_;
};

}  // namespace tw
