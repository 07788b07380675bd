#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "base/errors.hpp"
#include "sim/classic/past.hpp"
#include "sim/core/commits.hpp"
#include "sim/core/counting_pacer.hpp"

namespace tw::classic {

/// Shares the pool out at each GVT round. If the pending events alone overfill it, or the memory
/// limit, every PE undoes all that it can. If they still do, the run ends.
template <class T>
class Pacer {
 public:
  Pacer(Arena& arena, T& timeline, Limits& limits)
      : counting_(arena, timeline, limits), timeline_(timeline), limits_(limits) {}

  void adopt(const GvtReport& total) {
    const std::uint64_t pending = timeline_.events_in(total.pending_bytes);
    const std::uint64_t buffers = timeline_.buffers();
    if (reclaiming_ && total.bare) {
      if (pending > buffers) throw PoolTooSmall(buffers, timeline_.buffer_bytes(), pending);
      if (total.pending_bytes > limits_.memory)
        fail_memory_limit(total.pending_bytes, limits_.memory, limits_.gvt.time());
    }
    reclaiming_ = pending > buffers || total.pending_bytes > limits_.memory;
    timeline_.adopt(limits_.gvt.key(), timeline_.events_in(limits_.reported_pending),
                    buffers - std::min(buffers, pending), limits_.room / 2);
  }

  void collect() { counting_.collect(); }

  std::uint32_t run(std::uint32_t most, double latest) {
    if (!reclaiming_) return counting_.run(most, latest);
    timeline_.reclaim_all();
    return 0;
  }

  bool is_bare() const { return reclaiming_ && !limits_.gvt.has_mail_in_transit(); }

 private:
  CountingPacer<T> counting_;
  T& timeline_;
  Limits& limits_;
  bool reclaiming_ = false;
};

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
///
/// `mode_for(settings)` gives the Mode that they ask for.
template <Model M, auto mode_for>
class Timeline {
  using Claim = typename Dispatcher<M>::Claim;
  using Processed = typename Past<M>::Processed;

 public:
  using Mailbox = classic::Mailbox<typename M::Message>;
  using Pacer = classic::Pacer<Timeline>;
  using Shared = classic::Shared;

  static std::size_t bytes_per_lp(const Settings& settings) {
    return mode_for(settings).bytes_per_lp;
  }

  static double pool_bytes(const M& model, const Settings& settings) {
    if (settings.classic->pool == Switches::Pool::lifo) return 0;
    const BufferLayout layout = layout_for(model, settings);
    return static_cast<double>(pool_size(settings, layout, initial_events(model))) *
           static_cast<double>(layout.bytes);
  }

  [[gnu::cold]] Timeline(const PeSetup<M>& pe, Shared& shared, Mailbox& mail)
      : mode_(mode_for(pe.settings)),
        layout_(layout_for(pe.model, pe.settings)),
        buffers_(pool_size(pe.settings, layout_, initial_events(pe.model))),
        pending_event_bytes_(pending_event_bytes(pe.model)),
        pes_(pe.settings.pes),
        on_the_fly_(pe.settings.classic->fossils == Switches::Fossils::on_the_fly),
        grows_(pe.settings.classic->pool == Switches::Pool::lifo),
        activity_(pe.activity),
        mail_(mail),
        past_(mode_.make_past({pe, mail, layout_, shared.spares, buffers_ / pes_})),
        dispatcher_(pe, past_->outbox(), pending_, mail, shared.offers, buffers_ != unlimited) {
    if (!shared.inboxes.empty()) mail.pass_buffers(shared.inboxes, pe.self);
  }

  void initialise(std::uint32_t slot, LpId id) {
    const auto sent = past_->start(slot, id);
    dispatcher_.claim(sent, id, slot, true);
    count_remote(dispatcher_.send(sent));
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
    while (ran.count < most) {
      const std::optional<Processed> event = past_->process_next(latest, round_.dry_from);
      if (!event) break;
      if (send_from(*event)) ran.add(event->key.time);
      pending_peak_ = std::max(pending_peak_, pending_.size());
    }
    activity_.enter(Phase::fossils);
    past_->commit_head(before_all);
    history_peak_ = std::max(history_peak_, history_bytes());
    return ran;
  }

  /// At a GVT round. The PE had so many events `pending`, and all PEs together have `spare` buffers
  /// besides theirs. The mode may hold `allowance` bytes for committed events.
  void adopt(const Key& gvt, std::uint64_t pending, std::uint64_t spare, std::uint64_t allowance) {
    gvt_ = gvt;
    round_ = {};
    spare_ = spare / pes_;
    pool().set_share(pending + spare_ - std::min<std::uint64_t>(spare_, dispatcher_.offered()));
    if (mode_.holds_buffers && spare_ / 2 < allowance / layout_.bytes)
      allowance = spare_ / 2 * layout_.bytes;
    past_->adopt(gvt, allowance);
  }

  void collect(double, bool pressed) {
    if (gvt_ == Key::never()) return commit_the_rest();
    if (!on_the_fly_) past_->commit_head(gvt_);
    if (pressed || (!on_the_fly_ && entries() > sweep_at_)) {
      free_all_fossils();
      if (pressed && !(gvt_ < floor())) undo_for_room(unlimited);
      sweep_at_ = most_entries();
    }
    if (entries() > most_entries()) unpin_head();
    pending_.purge_beyond(pending_.size() / 16);
    while (on_the_fly_ && pool().owes() && past_->find_fossil()) {
    }
    pool().rebalance();
  }

  void reclaim_all() { past_->undo_after(gvt_); }
  void undo_newest(std::uint32_t events, const Key& gvt) { past_->undo_newest(events, gvt); }

  Key floor() { return pending_.floor(); }
  const Fault* first_fault() const { return past_->first_fault(); }
  HistorySpan cancellable() const { return past_->entries(); }
  const EventCounts& counts() const { return counts_; }
  static EventCounts effort(const EventCounts& counts, std::uint32_t) { return counts; }
  const typename M::State& state(std::uint32_t slot, LpId) const { return past_->state(slot); }

  std::uint64_t buffers() const { return buffers_; }
  std::size_t buffer_bytes() const { return layout_.bytes; }
  std::uint64_t events_in(std::uint64_t bytes) const { return bytes / pending_event_bytes_; }
  std::uint64_t pending_bytes() const { return pending_.size() * pending_event_bytes_; }
  std::uint64_t history_bytes() const { return past_->history_bytes(kept_bytes()); }
  Expected expected() const { return past_->expected(grows_ ? kept_bytes() : 0); }

  void add_to(Outcome& outcome) const {
    past_->add_to(outcome, kept_bytes());
    outcome.history_peak_bytes += history_peak_;
    outcome.buffers = buffers_;
    outcome.buffer_bytes = layout_.bytes;
    outcome.pending_peak += pending_peak_;
  }

 private:
  static constexpr std::size_t tolerated_entries = 4096;
  static constexpr std::uint64_t most_undone_for_room = 256;

  /// Since the last GVT round.
  struct Round {
    Key dry_from = Key::never();  // no event from this key on runs before the next one
    std::uint64_t events = 0;
    bool is_new = true;    // in the first step, before the PE can have reported
    bool had_gvt = false;  // one of them was the event at GVT
    bool made_room = false;
  };

  static BufferLayout layout_for(const M& model, const Settings& settings) {
    return {*settings.classic, event_bytes(model) + mode_for(settings).room_bytes};
  }

  BufferPool& pool() { return pending_.pool(); }
  std::size_t kept_bytes() const { return layout_.bytes + Commits<M>::bytes_per_event; }
  std::uint64_t room_wanted() const { return std::min(spare_ / 4, most_undone_for_room); }

  /// Of the history. They include those of undone and committed events that are not at its head.
  std::uint64_t entries() const { return cancellable().end - cancellable().oldest; }
  std::uint64_t most_entries() const {
    return 2 * (counts_.processed - counts_.rolled_back - counts_.committed) + tolerated_entries;
  }

  void count_remote(std::span<const Outgoing> sent) {
    for (const Outgoing& each : sent) counts_.remote += each.anti.is_local() ? 0 : 1;
  }

  bool read_mail() {
    const auto cancel = [&](EventHeader* event) { past_->cancel(event); };
    BufferInbox* const inbox = mail_.buffer_inbox();
    if (inbox == nullptr) {
      const auto accept = [&](const auto& sent) {
        EventHeader* const buffer = allocate();
        return past_->accept(sent, buffer != nullptr ? buffer : pool().borrow());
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
  bool send_from(const Processed& event) {
    const auto& [key, id, slot, sent] = event;
    const bool is_final = !(gvt_ < key);
    find_fossils(sent.size());
    const Claim claim = dispatcher_.claim(sent, id, slot, is_final || !mode_.can_undo);
    if (claim == Claim::failed) [[unlikely]] {
      past_->abort(event);
      const bool crawls =
          round_.had_gvt && round_.events < room_wanted() && pool().free() < sent.size();
      if (!crawls || !make_room()) round_.dry_from = key;
      return false;
    }
    ++round_.events;
    round_.had_gvt |= is_final;
    const std::span<const Outgoing> outgoing = dispatcher_.send(sent);
    past_->keep_anti_messages(outgoing);
    count_remote(outgoing);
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
    while (on_the_fly_ && pool().free() < wanted && past_->find_fossil()) {
    }
  }

  /// Nothing needs the buffers now, and to visit a large pool would add to the run's time and
  /// misses.
  void commit_the_rest() {
    if constexpr (detail::Commits<M>) past_->commit_head(gvt_);
    counts_.committed = counts_.processed - counts_.rolled_back;
  }

  [[gnu::cold]] void free_all_fossils() {
    while (past_->find_fossil()) {
    }
    past_->commit_head(before_all);
    past_->release_held();
  }

  /// The PE holds GVT up for lack of buffers. Unless it gives up some of its speculation, each
  /// round will run only one event. False if it has done so in this round already.
  [[gnu::cold]] bool make_room() {
    if (std::exchange(round_.made_room, true)) return false;
    free_all_fossils();
    undo_for_room(room_wanted());
    if (pool().free() < room_wanted()) pending_.purge_beyond(0);
    return true;
  }

  /// Once the PE has reported, the next GVT may pass all that is before its pending events.
  void undo_for_room(std::uint64_t wanted_buffers) {
    past_->undo_for_room(round_.is_new ? gvt_ : floor(), most_undone_for_room, wanted_buffers);
  }

  /// An event far ahead of GVT at the head of the history keeps every empty entry behind it, and
  /// all that the mode has for those.
  [[gnu::cold]] void unpin_head() {
    for (past_->commit_head(before_all); entries() > most_entries(); past_->commit_head(before_all))
      past_->settle_head();
  }

  Mode<M> mode_;
  BufferLayout layout_;
  std::uint64_t buffers_;  // of all PEs
  std::size_t pending_event_bytes_;
  PeId pes_;
  bool on_the_fly_;
  bool grows_;
  Activity& activity_;
  Mailbox& mail_;
  Arena::Owner<Past<M>> past_;
  EventStore& pending_ = past_->store();
  EventCounts& counts_ = past_->counts();
  Dispatcher<M> dispatcher_;
  Key gvt_ = before_all;
  Round round_;
  std::size_t sweep_at_ = tolerated_entries;  // entries, at which `batch` looks behind the head
  std::uint64_t spare_ = 0;  // this PE's share of the buffers that hold no pending event
  std::uint64_t history_peak_ = 0;
  std::size_t pending_peak_ = 0;
};

}  // namespace tw::classic
