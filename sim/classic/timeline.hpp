#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <utility>
#include <vector>

#include "sim/classic/dispatcher.hpp"
#include "sim/classic/pacer.hpp"
#include "sim/timewarp/basic_timeline.hpp"

namespace tw::classic {

struct Shared {
  template <Model M>
  Shared(Arena& arena, const M&, const Settings& settings)
      : inboxes(settings.classic->mail != Switches::Mail::copy ? settings.pes : 0,
                &arena.of(Structure::channels)),
        offers(settings.classic->mail == Switches::Mail::receiver && settings.pes > 1 ? settings.pes
                                                                                      : 0,
               &arena.of(Structure::channels)) {}

  SpareBuffers spares;
  std::pmr::vector<BufferInbox> inboxes;  // these two by PE, if the kind of mail needs them
  std::pmr::vector<Offers> offers;
};

/// The classic kernel's Time Warp. An event that finds no buffer for what it sends is aborted, and
/// waits for the next GVT round. The event at GVT borrows one instead, so it is never shut out.
template <Model M, class Saving>
class Timeline
    : public timewarp::BasicTimeline<M, Saving, EventStore, Mailbox<typename M::Message>> {
  using Base = typename Timeline::BasicTimeline;
  using Base::commits_, Base::counts_, Base::history_, Base::lps_, Base::mail_, Base::mode_,
      Base::model_, Base::pending_;
  using typename Base::Entry, typename Base::Event, typename Base::Lp;
  using Claim = typename Dispatcher<M>::Claim;

  static constexpr bool mode_holds_buffers = !timewarp::RollbackMode<Saving, M>;

 public:
  using Pacer = classic::Pacer<Timeline>;
  using Shared = classic::Shared;

  static double pool_bytes(const M& model, const Settings& settings) {
    if (settings.classic->pool == Switches::Pool::lifo) return 0;
    const BufferLayout layout = layout_for(model, settings);
    return static_cast<double>(pool_size(settings, layout, initial_events(model))) *
           static_cast<double>(layout.bytes);
  }

  Timeline(const PeSetup<M>& pe, Shared& shared, typename Base::Mailbox& mail)
      : Timeline(
            pe, shared, mail, layout_for(pe.model, pe.settings),
            pool_size(pe.settings, layout_for(pe.model, pe.settings), initial_events(pe.model))) {}

  void initialise(std::uint32_t slot, LpId id) {
    const auto sent = this->start(slot, id);
    dispatcher_.claim(sent, id, slot, true);
    for (const auto& each : dispatcher_.send(sent)) counts_.remote += each.anti.is_local() ? 0 : 1;
    pending_peak_ = pending_.size();
  }

  bool receive() {
    const bool received = read_mail();
    if (!dispatcher_.renew_offers(spare_, [&] { return allocate(); }) && round_.is_new)
      make_room();  // or its senders would wait until GVT has reached its history
    round_.is_new = false;
    return received;
  }

  EventsRun run(std::uint32_t most, double latest, const Key&) {
    EventsRun ran;
    while (ran.count < most && this->runnable(latest) && pending_.next()->key < round_.dry_from) {
      auto& event =
          *static_cast<Event*>(pending_.take([&](Calendar& queue) { this->prefetch(queue); }));
      const double time = event.key.time;
      if (execute(event)) ran.add(time);
      pending_peak_ = std::max(pending_peak_, pending_.size());
    }
    commit_head(before_all);
    this->history_peak_ = std::max(this->history_peak_, history_bytes());
    return ran;
  }

  /// At a GVT round. The PE had so many events `pending`, and all PEs together have `spare` buffers
  /// besides theirs. The mode may hold `allowance` bytes for committed events.
  void adopt(const Key& gvt, std::uint64_t pending, std::uint64_t spare, std::uint64_t allowance) {
    if (gvt_ < gvt) searched_until_ = 0;
    gvt_ = gvt;
    round_ = {};
    spare_ = spare / pes_;
    pool().set_share(pending + spare_ - std::min<std::uint64_t>(spare_, dispatcher_.offered()));
    allowance_ = allowance;
    if (mode_holds_buffers && spare_ / 2 < allowance / buffer_bytes_)
      allowance_ = spare_ / 2 * buffer_bytes_;
  }

  [[gnu::noinline]] void collect(double, bool pressed) {
    if (gvt_ == Key::never()) return commit_the_rest();
    if (!on_the_fly_) commit_head(gvt_);
    if (pressed || (!on_the_fly_ && history_.size() > sweep_at_)) {
      free_all_fossils();
      if (pressed && !(gvt_ < this->floor())) undo_newest([] { return false; });
      sweep_at_ = 2 * uncollected() + tolerated_entries;
    }
    if (history_.size() > 2 * uncollected() + tolerated_entries) unpin_head();
    pending_.purge_beyond(pending_.size() / 16);
    while (on_the_fly_ && pool().owes() && find_fossil()) {
    }
    pool().rebalance();
  }

  [[gnu::cold]] void reclaim_all() { this->undo_after(gvt_); }

  std::uint64_t buffers() const { return buffers_; }
  std::size_t buffer_bytes() const { return buffer_bytes_; }
  std::uint64_t events_in(std::uint64_t bytes) const { return bytes / pending_event_bytes(model_); }
  std::uint64_t pending_bytes() const { return pending_.size() * pending_event_bytes(model_); }
  std::uint64_t history_bytes() const { return this->history_bytes_with(kept_bytes()); }
  Expected expected() const { return this->expected_with(grows_ ? kept_bytes() : 0); }

  void add_to(Outcome& outcome) const {
    this->add_bytes_to(outcome, kept_bytes());
    outcome.buffers = buffers_;
    outcome.buffer_bytes = buffer_bytes_;
    outcome.pending_peak += pending_peak_;
  }

 private:
  static constexpr Key before_all{-1};
  static constexpr std::size_t tolerated_entries = 4096;
  static constexpr std::uint64_t most_undone_for_room = 256;

  /// Since the last GVT round.
  struct Round {
    Key dry_from = Key::never();  // no event from this key on runs before the next one
    std::uint64_t events = 0;
    bool is_new = true;    // the PE has not reported since
    bool had_gvt = false;  // one of them was the event at GVT
    bool made_room = false;
  };

  static BufferLayout layout_for(const M& model, const Settings& settings) {
    std::size_t bytes = event_bytes(model);
    if constexpr (requires { Saving::room_bytes(settings); }) bytes += Saving::room_bytes(settings);
    return {*settings.classic, bytes};
  }

  [[gnu::cold]] Timeline(const PeSetup<M>& pe, Shared& shared, typename Base::Mailbox& mail,
                         const BufferLayout& layout, std::uint64_t buffers)
      : Base(pe, mail,
             [&](Pool&) {
               return EventStore(pe.arena, pe.settings, layout, shared.spares,
                                 buffers / pe.settings.pes);
             }),
        dispatcher_(pe, this->outbox_.events, pending_, mail, shared.offers, buffers != unlimited),
        buffers_(buffers),
        buffer_bytes_(layout.bytes),
        pes_(pe.settings.pes),
        on_the_fly_(pe.settings.classic->fossils == Switches::Fossils::on_the_fly),
        grows_(pe.settings.classic->pool == Switches::Pool::lifo) {
    if (!shared.inboxes.empty()) mail.pass_buffers(shared.inboxes, pe.self);
  }

  BufferPool& pool() { return pending_.pool(); }
  std::size_t kept_bytes() const { return buffer_bytes_ + Commits<M>::bytes_per_event; }

  std::uint64_t uncollected() const {
    return counts_.processed - counts_.rolled_back - counts_.committed;
  }
  std::uint64_t room_wanted() const { return std::min(spare_ / 4, most_undone_for_room); }

  bool read_mail() {
    const auto cancel = [&](EventHeader* event) { this->cancel(event); };
    BufferInbox* const inbox = mail_.buffer_inbox();
    if (inbox == nullptr) {
      const auto accept = [&](const auto& sent) {
        EventHeader* const buffer = allocate();
        return this->accept(sent, buffer != nullptr ? buffer : pool().borrow());
      };
      return mail_.receive(accept, cancel);
    }
    return inbox->read_all([&](EventHeader* event, bool is_anti) {
      if (is_anti) return cancel(event);
      pool().note_arrivals(1);
      pending_.push(event);
    });
  }

  /// False if the event was aborted.
  bool execute(Event& event) {
    const Key key = event.key;
    Lp& lp = lps_[event.target];
    const auto sent = this->process(event, lp);
    ++counts_.processed;
    const bool is_final = !(gvt_ < key);
    const std::uint32_t slot = event.target;  // the search may free an event that is final
    find_fossils(sent.size());
    const Claim claim = dispatcher_.claim(sent, lp.id, slot, is_final || !can_undo);
    if (claim == Claim::failed) [[unlikely]] {
      this->roll_back(lp, key, counts_.aborted);
      const bool crawls =
          round_.had_gvt && round_.events < room_wanted() && pool().free() < sent.size();
      if (!crawls || !make_room()) round_.dry_from = key;
      return false;
    }
    ++round_.events;
    round_.had_gvt |= is_final;
    for (const auto& each : dispatcher_.send(sent)) {
      history_.add(each.anti);
      counts_.remote += each.anti.is_local() ? 0 : 1;
    }
    if (claim == Claim::borrowed) [[unlikely]] {
      if (is_final) make_room();
      if (pool().free() == 0) round_.dry_from = key;
    }
    return true;
  }

  /// Null if the PE's share of the pool is all in use.
  EventHeader* allocate() {
    find_fossils(1);
    return pool().take();
  }

  void find_fossils(std::size_t wanted) {
    while (on_the_fly_ && pool().free() < wanted && find_fossil()) {
    }
  }

  /// Commits the oldest processed event that is not after GVT, if there is one. It looks at no
  /// event twice for one GVT.
  [[gnu::noinline]] bool find_fossil() {
    if (const Fault* fault = this->first_fault(); fault != nullptr && !(gvt_ < fault->key))
      return false;  // the run is about to end, and that event must not commit
    searched_until_ = std::max(searched_until_, history_.oldest());
    while (searched_until_ != history_.end()) {
      const std::uint64_t index = searched_until_++;
      Entry& entry = history_[index];
      if (entry.event == nullptr) continue;
      ++counts_.buffers_searched;
      if (gvt_ < entry.event->key) continue;
      commit(entry, index);
      return true;
    }
    return false;
  }

  /// The entry stays in the history, with no event, until it reaches the head.
  void commit(Entry& entry, std::uint64_t index) {
    Lp& lp = lps_[entry.event->target];
    commits_.commit(model_, *entry.event, lp.id, index);
    if constexpr (mode_holds_buffers) {
      mode_.commit(lp, entry, timewarp::Commit{index, allowance_}, pool());
    } else {
      mode_.commit(lp, entry, timewarp::Commit{index, allowance_});
      pool().release(entry.event);
    }
    entry.event = nullptr;
    ++counts_.committed;
  }

  [[gnu::noinline]] void commit_head(const Key& gvt) {
    this->drop_until(gvt, [&](Entry& entry, std::uint64_t index) { commit(entry, index); });
  }

  /// Nothing needs the buffers now, and to visit a large pool would add to the run's time and
  /// misses.
  void commit_the_rest() {
    if constexpr (detail::Commits<M>) commit_head(gvt_);
    counts_.committed = counts_.processed - counts_.rolled_back;
  }

  [[gnu::cold]] void free_all_fossils() {
    while (find_fossil()) {
    }
    commit_head(before_all);
    for (LpId slot = 0; slot < lps_.size() && mode_.held_bytes() > allowance_; ++slot) {
      if (this->newest_of(lps_[slot]) != nullptr) continue;
      if constexpr (mode_holds_buffers) {
        mode_.release(lps_[slot], pool());
      } else {
        mode_.release(lps_[slot]);
      }
    }
  }

  /// The PE holds GVT up for lack of buffers. Unless it gives up some of its speculation, each
  /// round will run only one event. False if it has done so in this round already.
  [[gnu::cold]] bool make_room() {
    if (std::exchange(round_.made_room, true)) return false;
    free_all_fossils();
    const auto has_room = [&] { return pool().free() >= room_wanted(); };
    undo_newest(has_room);
    if (!has_room()) pending_.purge_beyond(0);
    return true;
  }

  /// Once the PE has reported, the next GVT may pass all that is before its pending events.
  template <class Enough>
  void undo_newest(Enough is_enough) {
    const Key kept = round_.is_new ? gvt_ : this->floor();
    for (std::uint64_t index = history_.end(), undone = 0;
         index-- != history_.oldest() && undone < most_undone_for_room && !is_enough();) {
      const Event* event = history_[index].event;
      if (event == nullptr || !(kept < event->key)) continue;
      this->reclaim(*event);
      ++undone;
    }
  }

  /// An event far ahead of GVT at the head of the history keeps every empty entry behind it, and
  /// all that the mode has for those.
  [[gnu::cold]] void unpin_head() {
    for (commit_head(before_all); history_.size() > 2 * uncollected() + tolerated_entries;
         commit_head(before_all)) {
      const Event& head = *history_[history_.oldest()].event;
      if (gvt_ < head.key) {
        this->reclaim(head);
      } else {
        commit(history_[history_.oldest()], history_.oldest());
      }
    }
  }

  static constexpr bool can_undo = !requires { Saving::cannot_undo; };

  Dispatcher<M> dispatcher_;
  std::uint64_t buffers_;  // of all PEs
  std::size_t buffer_bytes_;
  PeId pes_;
  bool on_the_fly_;
  bool grows_;
  Key gvt_ = before_all;
  Round round_;
  std::size_t sweep_at_ = tolerated_entries;  // entries, at which `batch` looks behind the head
  std::uint64_t searched_until_ = 0;          // an index in the history
  std::uint64_t spare_ = 0;  // this PE's share of the buffers that hold no pending event
  std::uint64_t allowance_ = 0;
  std::size_t pending_peak_ = 0;
};

}  // namespace tw::classic
