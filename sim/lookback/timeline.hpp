#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory_resource>
#include <string>
#include <vector>

#include "sim/core/summary.hpp"
#include "sim/lookback/pending_events.hpp"
#include "sim/lookback/recovery.hpp"

namespace tw::lookback {

/// Mode lookback: a PE's LPs, each of which keeps only a window of its past.
template <FeedsForward M>
class Timeline : public ForgetfulTimeline {
  using Message = typename M::Message;
  using StoredEvent = lookback::StoredEvent<M>;
  using Lp = lookback::Lp<M>;
  using Recovery = lookback::Recovery<M>;
  using Notice = lookback::Notice<Message>;

 public:
  using Mail = Notice;
  using Mailbox = tw::Mailbox<Mail>;
  using Pacer = CountingPacer<Timeline>;

  struct Shared : SendGraph {
    Shared(Arena& arena, const M& model, const Settings&) : SendGraph(arena, model) {}
  };

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes) + 32;  // and about this much in SendGraph
  }

  Timeline(const PeSetup<M>& pe, Shared& graph, Mailbox& mail)
      : ForgetfulTimeline(pe),
        model_(pe.model),
        self_(pe.self),
        graph_(graph),
        homes_(pe.directory.homes()),
        mail_(mail),
        lps_(pe.arena.of(Structure::lp_state), static_cast<LpId>(pe.lps().size()),
             pe.settings.state_bytes),
        outbox_(pe.arena.of(Structure::events), sizeof(StoredEvent),
                send_rules(model_, pe.settings)),
        handlers_(pe, model_, outbox_),
        history_(pe.arena, model_, pe.settings, graph_, outbox_),
        nodes_(&pe.arena),
        recoveries_(&nodes_),
        pending_(pe.arena, pe.settings, nodes_, outbox_.events),
        ready_(&pe.arena),
        local_(&pe.arena) {}

  void initialise(std::uint32_t slot, LpId id) {
    Lp& lp = lps_.create(slot);
    lp.id = id;
    lp.storage = graph_.has_full_storage(id)     ? Storage::full
                 : graph_.senders_of(id).empty() ? Storage::none
                                                 : Storage::window;
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    handlers_.init(lp.state, call);
    if (call.sent().size() > 1 || (call.sent().size() == 1 && call.sent()[0]->target != id)) {
      throw RunError(
          fault_text(lp, Key::of_init(id), "sent more in init than one event to itself"));
    }
    route(lp, slot, 0, call);
  }

  bool receive() {
    const bool worked =
        mail_.receive([&](const Envelope<Notice>& sent) { read(sent.target, sent.message); }) ||
        !ready_.empty();
    settle();
    return worked;
  }

  /// A PE with a recovery runs nothing, so its LPs' freed events stay the same meanwhile.
  [[gnu::flatten]] EventsRun run(std::uint32_t most, double latest, const Key& gvt) {
    EventsRun ran;
    forget_last_step();
    while (ran.count < most && recoveries_.empty()) {
      const EventHeader* first = pending_.next();
      if (first == nullptr || first->key.time > latest) break;
      StoredEvent& event = pending_.template take_next<StoredEvent>(lps_);
      Lp& lp = lps_[event.target];
      const double time = event.key.time;
      if (lp.newest != nullptr && event.key < lp.newest->key) [[unlikely]] {
        roll_back(lp, event.key, counts_.primary_rollbacks);
        pending_.push(&event);
        settle();  // the anti-messages must arrive before what replaces their events
      } else if (process(lp, event, gvt)) [[likely]] {
        ran.add(time);
      } else {
        pending_.push(&event);
        break;
      }
    }
    counts_.processed += ran.count;
    history_.note_peak();
    return ran;
  }

  void undo_newest(std::uint32_t events, const Key& gvt) {
    const Activity::During undoing(activity_, Phase::undoing);
    for (const Remembered& event : newest(events)) {
      if (!(gvt < event.key)) continue;
      if (event.key.time > lps_[event.target].horizon) {
        undo_from(lps_[event.target], event.key);
      } else {
        roll_back_far(event.target, event.key, true);
      }
    }
    settle();
  }

  Key floor() {
    Key least = pending_.floor();
    for (const auto& [slot, recovery] : recoveries_) least = std::min(least, recovery.back_to);
    return least;
  }

  /// An LP frees its events as it runs others, so quiet ones are visited only if memory is short.
  void collect(double gvt, bool pressed) {
    history_.collect(gvt);
    for (LpId i = 0; pressed && recoveries_.empty() && i < std::min(lps_.size(), 64U); ++i) {
      history_.tidy(lps_[next_to_tidy_++ % lps_.size()]);
    }
    pending_.tidy();
  }

  /// A large rollback sets all LPs upstream to work, so each counts as much as the PE may run
  /// ahead.
  EventCounts effort(const EventCounts& counts, std::uint64_t bound) {
    penalty_ +=
        (counts_.large_rollbacks - std::exchange(penalised_, counts_.large_rollbacks)) * bound;
    return {.processed = counts.processed, .rolled_back = counts.rolled_back + penalty_};
  }

  std::uint64_t pending_bytes() const { return pending_.live() * pending_event_bytes(model_); }
  std::uint64_t history_bytes() const { return history_.held_bytes(); }
  const typename M::State& state(std::uint32_t slot, LpId) const { return lps_[slot].state; }

  void add_to(Outcome& outcome) const {
    outcome.resend_layers = std::max(outcome.resend_layers, layers_);
    handlers_.add_to(outcome, counts_.processed);
    history_.add_to(outcome);
  }

 private:
  using Kind = typename Notice::Kind;

  bool process(Lp& lp, StoredEvent& event, const Key& gvt) {
    remember(event);
    Invocation<Message> call(outbox_, lp.id, event.key, lp.sends);
    TrailOf<M> trail{};
    if (!handlers_.forward(lp.state, event, trail, call, gvt)) return false;
    if (const char* violation = violation_of(lp, event, call)) [[unlikely]] {
      handlers_.take_back(lp.state, event, trail, call, gvt, fault_text(lp, event.key, violation));
      return false;
    }
    if (lp.own == &event) lp.own = nullptr;
    event.trail = trail;
    route(lp, event.target, event.key.time, call);
    activity_.enter(Phase::saving);
    history_.keep(lp, event);
    activity_.enter(Phase::pending);
    return true;
  }

  const char* violation_of(const Lp& lp, const StoredEvent& event,
                           const Invocation<Message>& call) const {
    bool has_own = lp.own != nullptr && lp.own != &event;
    for (const EventHeader* sent : call.sent()) {
      if (sent->target == lp.id) {
        if (std::exchange(has_own, true)) return "sent itself an event while another was pending";
      } else if (sent->key.time > event.key.time + graph_.longest_delay()) {
        return "sent another LP an event after more than longest_delay()";
      } else if (!graph_.connects(lp.id, sent->target)) {
        return "sent an event to an LP that receivers_of() does not name";
      }
    }
    return nullptr;
  }

  [[gnu::noinline]] static std::string fault_text(const Lp& lp, const Key& key,
                                                  const char* violation) {
    return place_text(lp.id, key) + " " + violation +
           "; mode lookback cannot follow that, so change the model or use --mode rc";
  }

  void route(Lp& lp, std::uint32_t slot, double now, const Invocation<Message>& call) {
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) {
      auto* event = static_cast<StoredEvent*>(sent);
      if (event->target == lp.id) {
        event->key = own_key(event->key.time, event->key.depth(), lp.id);
        event->target = slot;
        event->delay = event->key.time - now;
        lp.own = event;
        pending_.push(event);
      } else if (const Directory::Home home = homes_[event->target]; home.pe == self_) {
        event->target = home.slot;
        arrive(*event);
      } else {
        activity_.enter(Phase::mail);
        post(event->target, {.key = event->key, .message = event->message}, event->key);
        activity_.enter(Phase::pending);
        outbox_.events.release(event);
        ++counts_.remote;
      }
    }
  }

  /// `floor` is what the notice holds GVT to. A recovery holds it for its requests and their
  /// answers.
  [[gnu::noinline]] void post(LpId to, const Notice& notice, const Key& floor = Key::never()) {
    const Directory::Home home = homes_[to];
    const Event<Notice> addressed{{.target = home.slot, .key = floor}, notice};
    if (home.pe == self_) {
      local_.push_back(addressed);
    } else {
      mail_.send(home.pe, addressed);
    }
  }

  /// Does all that needs no other PE.
  [[gnu::noinline]] void settle() {
    while (!local_.empty() || !ready_.empty()) {
      for (std::size_t i = 0; i < local_.size(); ++i)
        read(local_[i].target, Notice(local_[i].message));
      local_.clear();
      for (; !ready_.empty(); ready_.pop_back()) advance(ready_.back());
    }
  }

  void read(std::uint32_t slot, const Notice& notice) {
    if (notice.kind == Kind::event) {
      arrive(*new (outbox_.events.allocate()) StoredEvent{
          {{.target = slot, .key = notice.key}, notice.message}, {}, {}, nullptr, nullptr});
    } else if (notice.kind == Kind::anti) {
      withdraw(slot, notice);
    } else if (notice.kind == Kind::request) {
      layers_ = std::max<unsigned>(layers_, notice.layer);
      const double from = graph_.sent_after(notice.key.time);
      if (lps_[slot].horizon < from) return resend(lps_[slot], notice);
      Recovery& recovery = recover(slot, from);
      recovery.requests.push_back(notice);
      recovery.layer = std::max<unsigned>(recovery.layer, notice.layer);
    } else if (Recovery& recovery = recoveries_.at(slot); notice.kind == Kind::resent) {
      if (!recovery.late.contains(notice.key)) recovery.inputs.emplace(notice.key, notice.message);
    } else if (--recovery.answers_owed == 0) {
      ready_.push_back(slot);
    }
  }

  void arrive(StoredEvent& event) {
    pending_.note_arrival(event);
    const double time = event.key.time;
    if (time <= history_.latest_horizon() && time <= lps_[event.target].horizon) [[unlikely]] {
      return arrive_late(event);
    }
    pending_.push(&event);
  }

  [[gnu::noinline]] void arrive_late(StoredEvent& event) {
    roll_back_far(event.target, event.key).late.emplace(event.key, &event);
  }

  void withdraw(std::uint32_t slot, const Notice& anti) {
    ++counts_.cancelled;
    if (anti.key.time > lps_[slot].horizon) {
      roll_back(lps_[slot], anti.key, counts_.secondary_rollbacks);
    } else {
      Recovery& recovery = roll_back_far(slot, anti.key);
      if (const auto late = recovery.late.extract(anti.key))
        return outbox_.events.release(late.mapped());
      recovery.inputs.emplace(anti.key, anti.message);
    }
    pending_.withdraw(anti.key);
  }

  /// For the event with that key, or its anti-message.
  [[gnu::noinline]] void roll_back(Lp& lp, const Key key, std::uint64_t& counter) {
    const std::uint64_t events = undo_from(lp, key);
    if (events == 0) return;
    ++counter;
    if (activity_.listener != nullptr) activity_.listener->blame(key, lp.id, events);
  }

  /// Undoes the events in the LP's window from `key` on, and returns how many.
  [[gnu::noinline]] std::uint64_t undo_from(Lp& lp, const Key key) {
    const Activity::During undoing(activity_, Phase::undoing);
    const auto cancel = [&](const Event<Message>& sent, const Key& cause) {
      if (sent.target != lp.id) {
        return post(sent.target, {.key = sent.key, .kind = Kind::anti, .message = sent.message},
                    cause);
      }
      if (lp.own == nullptr)
        throw RunError(
            "an event sent something else when it ran again; twstudy check finds the cause");
      pending_.cancel(*std::exchange(lp.own, nullptr));
      ++counts_.cancelled;
    };
    const std::uint64_t before = counts_.rolled_back;
    for (; lp.newest != nullptr && !(lp.newest->key < key); ++counts_.rolled_back) {
      const auto call = handlers_.undo_of(lp.id, lp.newest->key);
      StoredEvent& event = history_.undo(lp, cancel);
      if (lp.sent(event)) lp.own = &event;
      pending_.push(&event);
    }
    if (activity_.listener != nullptr) activity_.listener->undone(lp.id, key);
    return counts_.rolled_back - before;
  }

  Recovery& recover(std::uint32_t slot, double from) {
    Recovery& recovery = recoveries_.try_emplace(slot, nodes_, lps_[slot].horizon).first->second;
    recovery.wanted = std::min(recovery.wanted, from);
    ready_.push_back(slot);
    return recovery;
  }

  Recovery& roll_back_far(std::uint32_t slot, const Key& key, bool is_forced = false) {
    Recovery& recovery = recover(slot, key.time);
    if (key < recovery.back_to) recovery.is_forced = is_forced;
    recovery.back_to = std::min(recovery.back_to, key);
    return recovery;
  }

  /// Once no answer is owed: asks the senders for more, or else completes the recovery.
  void advance(std::uint32_t slot) {
    const Activity::During undoing(activity_, Phase::undoing);
    const auto found = recoveries_.find(slot);
    if (found == recoveries_.end() || found->second.answers_owed != 0) return;
    Recovery& recovery = found->second;
    Lp& lp = lps_[slot];
    if (recovery.wanted < recovery.asked && lp.storage == Storage::window) {
      const Notice request{{recovery.wanted},
                           std::exchange(recovery.asked, recovery.wanted),
                           lp.id,
                           static_cast<std::uint16_t>(recovery.layer + 1),
                           Kind::request};
      for (const LpId sender : graph_.senders_of(lp.id)) post(sender, request);
      recovery.answers_owed = graph_.senders_of(lp.id).size();
      return;
    }
    history_.refill(lp, slot, recovery.wanted, recovery.inputs);
    if (recovery.is_forced) {
      undo_from(lp, recovery.back_to);
    } else {
      roll_back(lp, recovery.back_to, counts_.large_rollbacks);
    }
    for (const Notice& request : recovery.requests) resend(lp, request);
    for (const auto& [key, event] : recovery.late) pending_.push(event);
    history_.shrink(lp, recovery.horizon, recovery.back_to.time);
    recoveries_.erase(found);
  }

  void resend(const Lp& lp, const Notice& request) {
    const Activity::During undoing(activity_, Phase::undoing);
    const auto call = handlers_.undo_of(lp.id, request.key);
    history_.review(
        lp, graph_.sent_after(request.key.time), [&](const Event<Message>& sent, const Key&) {
          if (sent.target != request.from || sent.key.time < request.key.time ||
              sent.key.time >= request.until)
            return;
          post(sent.target, {.key = sent.key, .kind = Kind::resent, .message = sent.message});
          ++counts_.resent;
        });
    post(request.from, {.kind = Kind::all_resent});
  }

  HeldModel<M> model_;
  PeId self_;
  const SendGraph& graph_;
  std::span<const Directory::Home> homes_;
  Mailbox& mail_;
  LpTable<Lp> lps_;
  Outbox outbox_;
  Handlers<M> handlers_;
  History<M> history_;
  std::pmr::unsynchronized_pool_resource nodes_;
  std::pmr::map<std::uint32_t, Recovery> recoveries_;  // by slot
  PendingEvents<M> pending_;
  std::pmr::vector<std::uint32_t> ready_;  // slots whose recoveries may be able to go on
  std::pmr::vector<Event<Notice>> local_;  // notices within this PE
  std::uint64_t next_to_tidy_ = 0;
  std::uint64_t penalty_ = 0;
  std::uint64_t penalised_ = 0;
  unsigned layers_ = 0;
};

}  // namespace tw::lookback
