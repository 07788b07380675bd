#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory_resource>
#include <string>
#include <vector>

#include "sim/engines/lead.hpp"
#include "sim/engines/lookback/agenda.hpp"
#include "sim/engines/lookback/reversal.hpp"
#include "sim/kernel/directory.hpp"
#include "sim/kernel/mailbox.hpp"
#include "sim/kernel/summary.hpp"

namespace tw::lookback {

/// Mode lookback: a PE's LPs, each of which keeps only a window of its past.
template <FeedsForward M>
class Line {
  using Message = typename M::Message;
  using Kept = lookback::Kept<M>;
  using Lp = lookback::Lp<M>;
  using Reversal = lookback::Reversal<M>;

 public:
  using Letter = lookback::Letter<Message>;

  struct Shared {
    Shared(Arena& arena, const M& model, const Settings&, const Directory& homes)
        : feeds(arena, model), directory(homes) {}

    Feeds feeds;
    const Directory& directory;
  };

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes) + 32;  // and about this much in Feeds
  }

  Line(Arena& arena, const M& model, const Settings& settings, Shared& shared,
       Mailbox<Letter>& mail, PeId self)
      : model_(model),
        self_(self),
        feeds_(shared.feeds),
        homes_(shared.directory.homes()),
        mail_(mail),
        lps_(arena.of(Structure::lp_state), static_cast<LpId>(shared.directory.lps_of(self).size()),
             settings.state_bytes),
        outbox_(arena.of(Structure::events), sizeof(Kept), send_rules(model, settings)),
        handlers_(arena, model_, settings, outbox_),
        windows_(arena, model_, settings, feeds_, outbox_),
        nodes_(&arena),
        reversals_(&nodes_),
        pending_(arena, settings, nodes_, outbox_.events),
        stirred_(&arena),
        local_(&arena) {}

  void initialise(LpId id) {
    const std::uint32_t slot = homes_[id].slot;
    Lp& lp = lps_.create(slot);
    lp.id = id;
    lp.storage = feeds_.has_full_storage(id)     ? Storage::full
                 : feeds_.senders_of(id).empty() ? Storage::none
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
    const auto accept = [&](const Event<Letter>& letter) -> void* {
      read(letter.target, letter.message);
      return nullptr;
    };
    const bool worked = mail_.receive(accept, [](EventHeader*) {}) || !stirred_.empty();
    settle();
    return worked;
  }

  /// A PE with a reversal runs nothing, so its LPs' freed events stay the same meanwhile.
  [[gnu::flatten]] Batch run(std::uint32_t most, double latest, const Key& gvt) {
    Batch batch;
    Calendar& calendar = pending_.calendar();
    while (batch.events < most && reversals_.empty()) {
      const EventHeader* first = pending_.next();
      if (first == nullptr || first->key.time > latest) break;
      auto& event = *static_cast<Kept*>(calendar.take_front());
      if (calendar.starts_group()) lps_.template prefetch_upcoming<Kept>(calendar);
      Lp& lp = lps_[event.target];
      const double time = event.key.time;
      if (lp.newest != nullptr && event.key < lp.newest->key) [[unlikely]] {
        roll_back(lp, event.key, counts_.primary_rollbacks);
        pending_.push(event);
        settle();  // the anti-messages must arrive before what replaces their events
      } else if (process(lp, event, gvt)) [[likely]] {
        batch.add(time);
      } else {
        pending_.push(event);
        break;
      }
    }
    counts_.processed += batch.events;
    windows_.note_peak();
    return batch;
  }

  Key floor() {
    const EventHeader* first = pending_.next();
    Key least = first != nullptr ? first->key : Key::never();
    for (const auto& [slot, reversal] : reversals_) least = std::min(least, reversal.back_to);
    return least;
  }

  /// An LP frees its events as it runs others, so quiet ones are visited only if memory is short.
  void collect(double gvt, bool pressed) {
    windows_.collect(gvt);
    for (LpId i = 0; pressed && reversals_.empty() && i < std::min(lps_.size(), 64U); ++i) {
      windows_.tidy(lps_[next_to_tidy_++ % lps_.size()]);
    }
    pending_.tidy();
  }

  /// A large rollback sets all LPs upstream to work, so each counts as much as the PE may run
  /// ahead.
  EventCounts effort(std::uint64_t bound) {
    penalty_ +=
        (counts_.large_rollbacks - std::exchange(penalised_, counts_.large_rollbacks)) * bound;
    return {.processed = counts_.processed, .rolled_back = counts_.rolled_back + penalty_};
  }

  const EventCounts& counts() const { return counts_; }
  std::uint64_t pending_bytes() const { return pending_.size() * pending_event_bytes(model_); }
  std::uint64_t history_bytes() const { return windows_.held_bytes(); }
  const typename M::State& state(LpId id) const { return lps_[homes_[id].slot].state; }

  void add_to(Outcome& outcome) const {
    outcome.pes.push_back({0, counts_});
    outcome.resend_layers = std::max(outcome.resend_layers, layers_);
    outcome.saved_bytes += counts_.processed * handlers_.guard_bytes();
    windows_.add_to(outcome);
  }

 private:
  using Kind = typename Letter::Kind;

  bool process(Lp& lp, Kept& event, const Key& gvt) {
    Invocation<Message> call(outbox_, lp.id, event.key, lp.sends);
    typename M::Trail trail{};
    if (!handlers_.forward(lp.state, event, trail, call, gvt)) return false;
    if (const char* misdeed = misdeed_of(lp, event, call)) [[unlikely]] {
      handlers_.take_back(lp.state, event, trail, call, gvt, fault_text(lp, event.key, misdeed));
      return false;
    }
    if (lp.own == &event) lp.own = nullptr;
    event.trail = trail;
    route(lp, event.target, event.key.time, call);
    windows_.keep(lp, event);
    return true;
  }

  const char* misdeed_of(const Lp& lp, const Kept& event, const Invocation<Message>& call) const {
    bool has_own = lp.own != nullptr && lp.own != &event;
    for (const EventHeader* sent : call.sent()) {
      if (sent->target == lp.id) {
        if (std::exchange(has_own, true)) return "sent itself an event while another was pending";
      } else if (sent->key.time > event.key.time + feeds_.longest_delay()) {
        return "sent another LP an event after more than longest_delay()";
      } else if (!feeds_.connects(lp.id, sent->target)) {
        return "sent an event to an LP that receivers_of() does not name";
      }
    }
    return nullptr;
  }

  [[gnu::noinline]] static std::string fault_text(const Lp& lp, const Key& key,
                                                  const char* misdeed) {
    return place_text(lp.id, key) + " " + misdeed +
           "; mode lookback cannot follow that, so change the model or use --mode rc";
  }

  void route(Lp& lp, std::uint32_t slot, double now, const Invocation<Message>& call) {
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) {
      auto* event = static_cast<Kept*>(sent);
      if (event->target == lp.id) {
        event->key = own_key(event->key.time, event->key.depth(), lp.id, event->key.time - now);
        event->target = slot;
        event->arrival = never_withdrawn;
        lp.own = event;
        pending_.push(*event);
      } else if (const Directory::Home home = homes_[event->target]; home.pe == self_) {
        event->target = home.slot;
        arrive(*event);
      } else {
        post(event->target, {.key = event->key, .message = event->message}, event->key);
        outbox_.events.release(event);
        ++counts_.remote;
      }
    }
  }

  /// `floor` is what the letter holds GVT to. A reversal holds it for its requests and their
  /// answers.
  [[gnu::noinline]] void post(LpId to, const Letter& letter, const Key& floor = Key::never()) {
    const Directory::Home home = homes_[to];
    const Event<Letter> addressed{{floor, home.slot}, letter};
    if (home.pe == self_) {
      local_.push_back(addressed);
    } else {
      mail_.send(home.pe, addressed);
    }
  }

  /// Does all that needs no other PE.
  [[gnu::noinline]] void settle() {
    while (!local_.empty() || !stirred_.empty()) {
      for (std::size_t i = 0; i < local_.size(); ++i)
        read(local_[i].target, Letter(local_[i].message));
      local_.clear();
      for (; !stirred_.empty(); stirred_.pop_back()) advance(stirred_.back());
    }
  }

  void read(std::uint32_t slot, const Letter& letter) {
    if (letter.kind == Kind::event) {
      arrive(*new (outbox_.events.allocate())
                 Kept{{{letter.key, slot}, letter.message}, {}, 0, nullptr, nullptr});
    } else if (letter.kind == Kind::anti) {
      withdraw(slot, letter);
    } else if (letter.kind == Kind::request) {
      layers_ = std::max<unsigned>(layers_, letter.layer);
      const double from = feeds_.sent_after(letter.key.time);
      if (lps_[slot].horizon < from) return resend(lps_[slot], letter);
      Reversal& reversal = reverse(slot, from);
      reversal.requests.push_back(letter);
      reversal.layer = std::max<unsigned>(reversal.layer, letter.layer);
    } else if (Reversal& reversal = reversals_.at(slot); letter.kind == Kind::resent) {
      if (!reversal.late.contains(letter.key)) reversal.inputs.emplace(letter.key, letter.message);
    } else if (--reversal.answers_owed == 0) {
      stirred_.push_back(slot);
    }
  }

  void arrive(Kept& event) {
    pending_.note_arrival(event);
    const double time = event.key.time;
    if (time <= windows_.latest_horizon() && time <= lps_[event.target].horizon) [[unlikely]] {
      return arrive_late(event);
    }
    pending_.push(event);
  }

  [[gnu::noinline]] void arrive_late(Kept& event) {
    roll_back_far(event.target, event.key).late.emplace(event.key, &event);
  }

  void withdraw(std::uint32_t slot, const Letter& anti) {
    ++counts_.cancelled;
    if (anti.key.time > lps_[slot].horizon) {
      roll_back(lps_[slot], anti.key, counts_.secondary_rollbacks);
    } else {
      Reversal& reversal = roll_back_far(slot, anti.key);
      if (const auto late = reversal.late.extract(anti.key))
        return outbox_.events.release(late.mapped());
      reversal.inputs.emplace(anti.key, anti.message);
    }
    pending_.withdraw(anti.key);
  }

  /// Undoes the events in the LP's window from `key` on.
  [[gnu::noinline]] void roll_back(Lp& lp, const Key key, std::uint64_t& counter) {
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
      Kept& event = windows_.undo(lp, cancel);
      if (lp.sent(event)) lp.own = &event;
      pending_.push(event);
    }
    counter += counts_.rolled_back != before ? 1 : 0;
  }

  Reversal& reverse(std::uint32_t slot, double from) {
    Reversal& reversal = reversals_.try_emplace(slot, nodes_, lps_[slot].horizon).first->second;
    reversal.wanted = std::min(reversal.wanted, from);
    stirred_.push_back(slot);
    return reversal;
  }

  Reversal& roll_back_far(std::uint32_t slot, const Key& key) {
    Reversal& reversal = reverse(slot, key.time);
    reversal.back_to = std::min(reversal.back_to, key);
    return reversal;
  }

  /// Once no answer is owed: asks the senders for more, or else completes the reversal.
  void advance(std::uint32_t slot) {
    const auto found = reversals_.find(slot);
    if (found == reversals_.end() || found->second.answers_owed != 0) return;
    Reversal& reversal = found->second;
    Lp& lp = lps_[slot];
    if (reversal.wanted < reversal.asked && lp.storage == Storage::window) {
      const Letter request{{reversal.wanted},
                           std::exchange(reversal.asked, reversal.wanted),
                           lp.id,
                           static_cast<std::uint16_t>(reversal.layer + 1),
                           Kind::request};
      for (const LpId sender : feeds_.senders_of(lp.id)) post(sender, request);
      reversal.answers_owed = feeds_.senders_of(lp.id).size();
      return;
    }
    windows_.refill(lp, slot, reversal.wanted, reversal.inputs);
    roll_back(lp, reversal.back_to, counts_.large_rollbacks);
    for (const Letter& request : reversal.requests) resend(lp, request);
    for (const auto& [key, event] : reversal.late) pending_.push(*event);
    windows_.shrink(lp, reversal.horizon, reversal.back_to.time);
    reversals_.erase(found);
  }

  void resend(const Lp& lp, const Letter& request) {
    windows_.review(
        lp, feeds_.sent_after(request.key.time), [&](const Event<Message>& sent, const Key&) {
          if (sent.target != request.from || sent.key.time < request.key.time ||
              sent.key.time >= request.until)
            return;
          post(sent.target, {.key = sent.key, .kind = Kind::resent, .message = sent.message});
          ++counts_.resent;
        });
    post(request.from, {.kind = Kind::all_resent});
  }

  M model_;
  PeId self_;
  const Feeds& feeds_;
  std::span<const Directory::Home> homes_;
  Mailbox<Letter>& mail_;
  LpTable<Lp> lps_;
  Outbox outbox_;
  Handlers<M> handlers_;
  Windows<M> windows_;
  std::pmr::unsynchronized_pool_resource nodes_;
  std::pmr::map<std::uint32_t, Reversal> reversals_;  // by slot
  Agenda<M> pending_;
  std::pmr::vector<std::uint32_t> stirred_;  // slots whose reversals may be able to go on
  std::pmr::vector<Event<Letter>> local_;    // letters within this PE
  std::uint64_t next_to_tidy_ = 0;
  std::uint64_t penalty_ = 0;
  std::uint64_t penalised_ = 0;
  unsigned layers_ = 0;
  EventCounts counts_;
};

}  // namespace tw::lookback
