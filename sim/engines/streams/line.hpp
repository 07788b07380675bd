#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <mutex>
#include <vector>

#include "sim/engines/lead.hpp"
#include "sim/engines/streams/past.hpp"
#include "sim/engines/streams/rewinds.hpp"
#include "sim/kernel/arena.hpp"
#include "sim/kernel/directory.hpp"
#include "sim/kernel/mailbox.hpp"
#include "sim/kernel/summary.hpp"

namespace tw::streams {

/// Modes stream and prc, after Bauer and Page: a PE's strands, which run on any LP. No event ever
/// leaves its PE. The only mail asks a PE to rewind a strand: the letter's key says how far, and
/// its target names the strand.
template <Streamed M, bool Rebuilding>
class Line {
  using Message = typename M::Message;
  using Head = streams::Head<Message>;
  using Lp = SharedLp<typename M::State>;
  using Past = streams::Past<M, Rebuilding>;
  using Move = Rewinds::Move;

 public:
  struct Letter {
    LpId at;
  };

  struct Shared {
    Shared(Arena& arena, const M& model, const Settings& settings, const Directory&)
        : lps(arena.of(Structure::lp_state), model.lp_count(), settings.state_bytes) {}

    LpTable<Lp> lps;
    Strands::Table strands;
    typename Past::Entries::Table entries;
  };

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes);
  }

  Line(Arena& arena, const M& model, const Settings& settings, Shared& shared,
       Mailbox<Letter>& mail, PeId self)
      : model_(model),
        self_(self),
        is_alone_(settings.pes == 1),
        mail_(mail),
        lps_(shared.lps),
        outbox_(arena.of(Structure::events), sizeof(Head), send_rules(model, settings)),
        handlers_(arena, model_, settings, outbox_),
        strands_(arena.of(Structure::saved_state), shared.strands, self),
        agenda_(arena, settings, outbox_.events, strands_),
        past_(arena.of(Structure::saved_state), model_, settings, shared.entries, strands_),
        rewinds_(arena, strands_),
        put_off_(&arena),
        in_the_way_(&arena) {
    outbox_.rules.end = std::numeric_limits<double>::infinity();  // the agenda sees to it
  }

  void initialise(LpId id) {
    Lp& lp = lps_.create(id);
    Invocation<Message> call(outbox_, id, Key::of_init(id), 0);
    handlers_.init(lp.state, call);
    lp.sends = call.sends();
    for (EventHeader* sent : call.sent()) start(sent, nobody, 0);
  }

  bool receive() {
    const auto accept = [&](const Event<Letter>& letter) -> void* {
      rewinds_.ask(letter.target, letter.key, letter.message.at);
      return nullptr;
    };
    const bool got_mail = mail_.receive(accept, [](EventHeader*) {});
    return rewinds_.work([&](Rewind& rewind) { return undo_newest(rewind); }) || got_mail;
  }

  /// A PE that is rewinding runs nothing, so that what it has undone stays so.
  [[gnu::flatten]] Batch run(std::uint32_t most, double latest, const Key& gvt) {
    Batch batch;
    Calendar& calendar = agenda_.calendar();
    for (; most != 0 && !rewinds_.any(); --most) {
      const EventHeader* first = agenda_.next();
      if (first == nullptr || first->key.time > latest) break;
      auto& event = *static_cast<Head*>(calendar.take_front());
      if (calendar.starts_group()) lps_.template prefetch_upcoming<Head>(calendar);
      Lp& lp = lps_[event.target];
      const double time = event.key.time;
      const auto lock = is_alone_ ? std::unique_lock<SpinLock>() : std::unique_lock(lp.lock);
      if ((lp.barrier != nullptr || time <= lp.last_time) && !admits(lp, event)) [[unlikely]] {
        put_off_.push_back(&event);
      } else if (process(lp, event, gvt)) [[likely]] {
        batch.add(time);
      } else {
        put_off_.push_back(&event);
        break;
      }
    }
    for (; !put_off_.empty(); put_off_.pop_back()) calendar.push(put_off_.back());
    counts_.processed += batch.events;
    history_peak_ = std::max(history_peak_, history_bytes());
    return batch;
  }

  Key floor() {
    const EventHeader* first = agenda_.next();
    return std::min(first != nullptr ? first->key : Key::never(), rewinds_.floor());
  }

  void collect(double gvt, bool) {
    past_.entries().collect(gvt, strands_);
    agenda_.collect(gvt);
  }

  /// To undo an event takes mail and holds up two PEs, which costs about as much as running eight.
  EventCounts effort(std::uint64_t) const {
    return {.processed = counts_.processed, .rolled_back = 8 * counts_.rolled_back};
  }

  const EventCounts& counts() const { return counts_; }
  std::uint64_t pending_bytes() const { return agenda_.size() * pending_event_bytes(model_); }
  std::uint64_t history_bytes() const { return past_.entries().held_bytes(); }
  const typename M::State& state(LpId id) const { return lps_[id].state; }

  void add_to(Outcome& outcome) const {
    const std::uint64_t written = past_.entries().written_bytes();
    outcome.pes.push_back({0, counts_});
    outcome.saved_bytes += counts_.processed * handlers_.guard_bytes() +
                           (Rebuilding ? written - counts_.processed * sizeof(Entry)
                                       : counts_.processed * stored_size<typename M::Trail>);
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
    agenda_.add(event, now);
    return event.strand;
  }

  /// The first send takes the event's place, so a strand that just goes on is not looked at.
  bool process(Lp& lp, Head& event, const Key& gvt) {
    const LpId id = event.target;
    const double now = event.key.time;
    Invocation<Message> call(outbox_, id, event.key, lp.sends);
    typename M::Trail trail{};
    try {
      if (!handlers_.forward(lp.state, event, trail, call, gvt)) return false;
    } catch (...) {
      lp.barrier = &closed;
      throw;
    }
    const auto sent = call.sent();
    const auto sends = static_cast<std::uint32_t>(call.sends() - lp.sends);
    const bool has_heir = !sent.empty() && sent[0]->key.count == event.key.count &&
                          static_cast<LpId>(sent[0]->key.origin ^ event.key.origin) == 0;
    StrandId youngest = nobody;
    for (EventHeader* branch : sent.subspan(has_heir ? 1 : 0))
      youngest = start(branch, youngest, now);
    auto* heir = has_heir ? static_cast<Event<Message>*>(sent[0]) : nullptr;
    past_.keep(lp, event, trail,
               {sends, has_heir ? &heir->message : nullptr, sends == sent.size(), youngest});
    if (has_heir) [[likely]] {
      event.key = heir->key;
      event.target = heir->target;
      event.message = heir->message;
      event.from = id;
      agenda_.add(event, now);
      outbox_.events.release(heir);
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
    if (past_.is_after(lp.last, lp.last_time, key)) {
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
    lp.barrier = &key;
    Link link = lp.last;
    for (double time = lp.last_time; past_.is_after(link, time, key);) {
      const Entry& entry = past_.entries()[link];
      in_the_way_.push_back({{past_.key_of(link, time), entry.strand()}, {id}});
      link = entry.older;
      time = entry.before;
    }
    counter += in_the_way_.empty() ? 0 : 1;
    // The newest is asked last, and so goes first.
    for (; !in_the_way_.empty(); in_the_way_.pop_back()) {
      const Event<Letter>& letter = in_the_way_.back();
      if (const PeId owner = strands_[letter.target].owner; owner != self_) {
        mail_.send(owner, letter);
      } else {
        rewinds_.ask(letter.target, letter.key, id);
      }
    }
  }

  /// The key of the strand's newest entry on this LP, if that is at `from` or later. Else never.
  Key find(const Lp& lp, StrandId strand, const Key& from) const {
    Link link = lp.last;
    for (double time = lp.last_time; time >= from.time;) {
      const Entry& entry = past_.entries()[link];
      if (entry.strand() == strand) {
        const Key key = past_.key_of(link, time);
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

  /// One turn of their Algorithm 2. An event is undone once it is its LP's newest, and all
  /// the strands that it started are back at their first events.
  Move undo_newest(Rewind& rewind) {
    const LpId id = newest_at(rewind.strand);
    if (id == nobody) return finish(rewind);
    Lp& lp = lps_[id];
    std::unique_lock lock(lp.lock);
    if (!rewind.waits) rewind.newest = find(lp, rewind.strand, rewind.to);
    if (rewind.newest == Key::never()) {
      lock.unlock();
      return finish(rewind);
    }
    rewind.waits = lp.barrier == &closed || past_.entries()[lp.last].strand() != rewind.strand;
    const StrandId youngest = rewind.waits ? nobody : past_.youngest(lp);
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
    auto* event =
        new (outbox_.events.allocate()) Head{{{rewind.newest, id}, {}}, rewind.strand, nobody};
    auto* heir = static_cast<Head*>(std::exchange(strands_[rewind.strand].head, event));
    counts_.rebuilt += past_.undo(lp, *event, heir, branches) ? 1 : 0;
    ++counts_.rolled_back;
    lock.unlock();
    agenda_.calendar().push(event);
    if (heir != nullptr) cancel(*heir);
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
    agenda_.cancel(event);
    ++counts_.cancelled;
  }

  M model_;
  PeId self_;
  bool is_alone_;
  Mailbox<Letter>& mail_;
  LpTable<Lp> lps_;
  Outbox outbox_;
  Handlers<M> handlers_;
  Strands strands_;
  Agenda<Message> agenda_;
  Past past_;
  Rewinds rewinds_;
  std::pmr::vector<Head*> put_off_;
  std::pmr::vector<Event<Letter>> in_the_way_;
  std::uint64_t history_peak_ = 0;
  EventCounts counts_;
};

}  // namespace tw::streams
