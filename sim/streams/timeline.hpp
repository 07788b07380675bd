#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <mutex>
#include <vector>

#include "sim/core/summary.hpp"
#include "sim/streams/history.hpp"
#include "sim/streams/rewinds.hpp"

namespace tw::streams {

/// Modes stream and prc, after Bauer and Page: a PE's strands, which run on any LP. No event ever
/// leaves its PE. The only mail asks a PE to rewind a strand: the request's key says how far, and
/// its target names the strand.
template <Streamed M, bool Rebuilding>
class Timeline : public ForgetfulTimeline {
  using Message = typename M::Message;
  using Head = streams::Head<Message>;
  using Lp = SharedLp<typename M::State>;
  using History = streams::History<M, Rebuilding>;
  using Move = Rewinds::Move;

 public:
  struct Mail {
    LpId at;
  };

  using Mailbox = tw::Mailbox<Mail>;
  using Pacer = CountingPacer<Timeline>;

  struct Shared {
    Shared(Arena& arena, const M& model, const Settings& settings)
        : lps(arena.of(Structure::lp_state), model.lp_count(), settings.state_bytes) {}

    LpTable<Lp> lps;
    Strands::Table strands;
    typename History::Entries::Table entries;
  };

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes);
  }

  Timeline(const PeSetup<M>& pe, Shared& shared, Mailbox& mail)
      : ForgetfulTimeline(pe),
        model_(pe.model),
        self_(pe.self),
        is_alone_(pe.settings.pes == 1),
        mail_(mail),
        lps_(shared.lps),
        outbox_(pe.arena.of(Structure::events), sizeof(Head), send_rules(model_, pe.settings)),
        handlers_(pe, model_, outbox_),
        strands_(pe.arena.of(Structure::saved_state), shared.strands, self_),
        pending_(pe.arena, pe.settings, outbox_.events, strands_),
        history_(pe.arena.of(Structure::saved_state), model_, pe.settings, shared.entries,
                 strands_),
        rewinds_(pe.arena, strands_),
        put_off_(&pe.arena),
        in_the_way_(&pe.arena) {
    outbox_.rules.end = std::numeric_limits<double>::infinity();  // the pending set sees to it
  }

  void initialise(std::uint32_t, LpId id) {
    Lp& lp = lps_.create(id);
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    handlers_.init(lp.state, call);
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) start(sent, nobody, 0);
  }

  bool receive() {
    const bool got_mail = mail_.receive([&](const Envelope<Mail>& request) {
      rewinds_.ask(request.target, request.key, request.message.at);
    });
    return rewind_strands() || got_mail;
  }

  /// A PE that is rewinding runs nothing, so that what it has undone stays so.
  [[gnu::flatten]] EventsRun run(std::uint32_t most, double latest, const Key& gvt) {
    EventsRun ran;
    forget_last_step();
    for (; most != 0 && !rewinds_.any(); --most) {
      const EventHeader* first = pending_.next();
      if (first == nullptr || first->key.time > latest) break;
      Head& event = pending_.template take_next<Head>(lps_);
      Lp& lp = lps_[event.target];
      const double time = event.key.time;
      const auto lock = is_alone_ ? std::unique_lock<SpinLock>() : std::unique_lock(lp.lock);
      if ((lp.barrier != nullptr || time <= lp.last_time) && !admits(lp, event)) [[unlikely]] {
        put_off_.push_back(&event);
      } else if (process(lp, event, gvt)) [[likely]] {
        ran.add(time);
      } else {
        put_off_.push_back(&event);
        break;
      }
    }
    for (; !put_off_.empty(); put_off_.pop_back()) pending_.push(put_off_.back());
    counts_.processed += ran.count;
    history_peak_ = std::max(history_peak_, history_bytes());
    return ran;
  }

  void undo_newest(std::uint32_t events, const Key& gvt) {
    for (const Remembered& event : newest(events)) {
      if (gvt < event.key) rewinds_.ask(event.strand, event.key, event.target);
    }
    rewind_strands();
  }

  Key floor() { return std::min(pending_.floor(), rewinds_.floor()); }

  void collect(double gvt, bool) {
    history_.entries().collect(gvt, strands_);
    pending_.collect(gvt);
  }

  /// To undo an event takes mail and holds up two PEs, which costs about as much as running eight.
  static EventCounts effort(const EventCounts& counts, std::uint32_t) {
    return {.processed = counts.processed, .rolled_back = 8 * counts.rolled_back};
  }

  std::uint64_t pending_bytes() const {
    return (pending_.size() - pending_.cancelled()) * pending_event_bytes(model_);
  }
  std::uint64_t history_bytes() const { return history_.entries().held_bytes(); }
  const typename M::State& state(std::uint32_t, LpId id) const { return lps_[id].state; }

  void add_to(Outcome& outcome) const {
    const std::uint64_t written = history_.entries().written_bytes();
    handlers_.add_to(outcome, counts_.processed);
    outcome.saved_bytes += Rebuilding ? written - counts_.processed * sizeof(Entry)
                                      : counts_.processed * stored_size<TrailOf<M>>;
    outcome.history_bytes += written;
    outcome.history_peak_bytes += history_peak_;
  }

 private:
  /// As a barrier, it keeps all events from an LP whose state may be unsound, until the run stops.
  static constexpr Key closed{};

  StrandId start(EventHeader* sent, StrandId sibling, double now) {
    auto& event = *static_cast<Head*>(sent);
    event.strand = strands_.start(event, sibling);
    event.from = nobody;
    pending_.add(event, now);
    return event.strand;
  }

  /// The first send takes the event's place, so a strand that just goes on is not looked at.
  bool process(Lp& lp, Head& event, const Key& gvt) {
    const LpId id = event.target;
    const double now = event.key.time;
    remember(event, event.strand);
    Invocation<Message> call(outbox_, id, event.key, lp.sends);
    TrailOf<M> trail{};
    try {
      if (!handlers_.forward(lp.state, event, trail, call, gvt)) return false;
    } catch (...) {
      lp.barrier = &closed;
      throw;
    }
    const auto sent = call.sent();
    const auto sends = static_cast<std::uint32_t>(call.sends() - lp.sends);
    const bool has_successor = !sent.empty() && sent[0]->key.count == event.key.count &&
                               static_cast<LpId>(sent[0]->key.origin ^ event.key.origin) == 0;
    StrandId youngest = nobody;
    for (EventHeader* branch : sent.subspan(has_successor ? 1 : 0))
      youngest = start(branch, youngest, now);
    auto* successor = has_successor ? static_cast<Event<Message>*>(sent[0]) : nullptr;
    activity_.enter(Phase::saving);
    history_.keep(
        lp, event, trail,
        {sends, has_successor ? &successor->message : nullptr, sends == sent.size(), youngest});
    activity_.enter(Phase::pending);
    if (has_successor) [[likely]] {
      event.key = successor->key;
      event.target = successor->target;
      event.message = successor->message;
      event.from = id;
      pending_.add(event, now);
      outbox_.events.release(successor);
    } else {
      strands_[event.strand].head = nullptr;
      strands_[event.strand].ended_at = id;
      outbox_.events.release(&event);
    }
    return true;
  }

  [[gnu::noinline]] bool admits(Lp& lp, const Head& event) {
    const Key& key = event.key;
    if (lp.barrier != nullptr && lp.barrier != &key && !(key < *lp.barrier)) return false;
    if (history_.is_after(lp.last, lp.last_time, key)) {
      roll_back(lp, event.target, key, counts_.primary_rollbacks);
      return false;
    }
    if (lp.barrier == &key) lp.barrier = nullptr;
    return true;
  }

  /// Their Algorithm 1: asks the strand of each entry after `key` to rewind. Whoever has set
  /// a barrier at or before the key has asked already.
  void roll_back(Lp& lp, LpId id, const Key& key, std::uint64_t& counter) {
    if (lp.barrier != nullptr && !(key < *lp.barrier)) return;
    const Activity::During undoing(activity_, Phase::undoing);
    lp.barrier = &key;
    Link link = lp.last;
    for (double time = lp.last_time; history_.is_after(link, time, key);) {
      const Entry& entry = history_.entries()[link];
      in_the_way_.push_back({{.target = entry.strand(), .key = history_.key_of(link, time)}, {id}});
      link = entry.older;
      time = entry.before;
    }
    counter += in_the_way_.empty() ? 0 : 1;
    if (activity_.listener != nullptr && !in_the_way_.empty())
      activity_.listener->blame(key, id, in_the_way_.size());
    // The newest is asked last, and so goes first.
    for (; !in_the_way_.empty(); in_the_way_.pop_back()) {
      const Event<Mail>& request = in_the_way_.back();
      if (const PeId owner = strands_[request.target].owner; owner != self_) {
        mail_.send(owner, request);
      } else {
        rewinds_.ask(request.target, request.key, id);
      }
    }
  }

  /// The key of the strand's newest entry on this LP, if that is at `from` or later. Else never.
  Key find(const Lp& lp, StrandId strand, const Key& from) const {
    Link link = lp.last;
    for (double time = lp.last_time; time >= from.time;) {
      const Entry& entry = history_.entries()[link];
      if (entry.strand() == strand) {
        const Key key = history_.key_of(link, time);
        return key < from ? Key::never() : key;
      }
      link = entry.older;
      time = entry.before;
    }
    return Key::never();
  }

  LpId newest_at(StrandId id) const {
    const Strand& strand = strands_[id];
    return strand.head != nullptr ? static_cast<const Head*>(strand.head)->from : strand.ended_at;
  }

  /// False if none could move.
  bool rewind_strands() {
    if (!rewinds_.any()) return false;
    const Activity::During undoing(activity_, Phase::undoing);
    return rewinds_.work([&](Rewind& rewind) { return undo_one(rewind); });
  }

  /// One turn of their Algorithm 2. An event is undone once it is its LP's newest, and all
  /// the strands that it started are back at their first events.
  Move undo_one(Rewind& rewind) {
    const LpId id = newest_at(rewind.strand);
    if (id == nobody) return finish(rewind);
    Lp& lp = lps_[id];
    std::unique_lock lock(lp.lock);
    if (!rewind.waits) rewind.newest = find(lp, rewind.strand, rewind.to);
    if (rewind.newest == Key::never()) {
      lock.unlock();
      return finish(rewind);
    }
    rewind.waits = lp.barrier == &closed || history_.entries()[lp.last].strand() != rewind.strand;
    const StrandId youngest = rewind.waits ? nobody : history_.youngest(lp);
    std::uint32_t branches = 0;
    for (StrandId branch = youngest; branch != nobody;
         branch = strands_[branch].sibling, ++branches) {
      if (newest_at(branch) == nobody) continue;
      rewinds_.ask(branch, rewind.newest, nobody);
      rewind.waits = true;
    }
    if (rewind.waits) {
      roll_back(lp, id, rewind.newest, counts_.secondary_rollbacks);
      return Move::waits;
    }

    if (lp.barrier == &rewind.newest) lp.barrier = nullptr;
    auto* event = new (outbox_.events.allocate())
        Head{{{.target = id, .key = rewind.newest}, {}}, rewind.strand, nobody};
    auto* successor = static_cast<Head*>(std::exchange(strands_[rewind.strand].head, event));
    if (const auto call = handlers_.undo_of(id, event->key);
        history_.undo(lp, *event, successor, branches))
      ++counts_.rebuilt;
    ++counts_.rolled_back;
    lock.unlock();
    if (activity_.listener != nullptr) activity_.listener->undone(id, event->key);
    pending_.push(event);
    if (successor != nullptr) cancel(*successor);
    for (StrandId branch = youngest; branch != nobody;) {
      cancel(*static_cast<Head*>(strands_[branch].head));
      strands_.free(std::exchange(branch, strands_[branch].sibling));
    }
    return Move::undid;
  }

  /// A model that rebuilds the wrong sender loses the way back, and would be waited for in vain.
  Move finish(const Rewind& rewind) {
    for (const Request* request = rewind.requests; Rebuilding && request != nullptr;
         request = request->earlier) {
      if (request->at == nobody) {
        if (newest_at(rewind.strand) != nobody) fail_rebuild();
        continue;
      }
      const std::lock_guard lock(lps_[request->at].lock);
      if (find(lps_[request->at], rewind.strand, request->key) != Key::never()) fail_rebuild();
    }
    return Move::done;
  }

  void cancel(Head& event) {
    Lp& lp = lps_[event.target];
    const std::lock_guard lock(lp.lock);
    if (lp.barrier == &event.key) lp.barrier = nullptr;
    pending_.remove(event);
    ++counts_.cancelled;
  }

  HeldModel<M> model_;
  PeId self_;
  bool is_alone_;
  Mailbox& mail_;
  LpTable<Lp> lps_;
  Outbox outbox_;
  Handlers<M> handlers_;
  Strands strands_;
  PendingHeads<Message> pending_;
  History history_;
  Rewinds rewinds_;
  std::pmr::vector<Head*> put_off_;
  std::pmr::vector<Event<Mail>> in_the_way_;
  std::uint64_t history_peak_ = 0;
};

template <Streamed M>
using KeepingTimeline = Timeline<M, false>;

template <Rebuilds M>
using RebuildingTimeline = Timeline<M, true>;

}  // namespace tw::streams
