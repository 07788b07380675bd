#pragma once

#include <algorithm>
#include <cstring>
#include <memory_resource>
#include <span>
#include <vector>

#include "sim/classic/event_store.hpp"
#include "sim/classic/mailbox.hpp"
#include "sim/core/timeline.hpp"

namespace tw::classic {

struct Outgoing {
  EventHeader* buffer;  // null for a copy to another PE
  PeId pe;
  AntiMessage anti;
};

/// Puts what a handler has sent into buffers, and those on their way. It first claims all the
/// buffers, so that an event that must be aborted has sent nothing.
template <Model M>
class Dispatcher {
  using Sent = std::span<EventHeader* const>;

 public:
  enum class Claim { done, borrowed, failed };

  /// `outbox` has the sent events. `offers` has those of each PE, or none.
  Dispatcher(const PeSetup<M>& pe, Pool& outbox, EventStore& store,
             Mailbox<typename M::Message>& mail, std::span<Offers> offers, bool pool_is_bounded)
      : model_(pe.model),
        activity_(pe.activity),
        self_(pe.self),
        router_(pe.directory, pe.self),
        outbox_(outbox),
        store_(store),
        mail_(mail),
        offers_(offers),
        waits_for_offers_(pool_is_bounded),
        outgoing_(&pe.arena) {}

  /// For the sender `id` in `slot`. If that fails, the sent events are gone.
  [[gnu::noinline]] Claim claim(Sent sent, LpId id, std::uint32_t slot, bool may_borrow) {
    Claim claim = Claim::done;
    outgoing_.clear();
    for (EventHeader* event : sent) {
      const Directory::Home home = router_.find(event->target, id, slot);
      event->target = home.slot;
      EventHeader* buffer = nullptr;
      if (home.pe == self_ || mail_.buffer_inbox() != nullptr) {
        buffer = buffer_for(home.pe, may_borrow);
        if (buffer == nullptr && !may_borrow) return give_up(sent);
        if (buffer == nullptr) {
          buffer = store_.pool().borrow();
          claim = Claim::borrowed;
        }
      }
      outgoing_.push_back({buffer, home.pe, {}});
    }
    return claim;
  }

  /// After a claim for the same events that did not fail.
  [[gnu::noinline]] std::span<const Outgoing> send(Sent sent) {
    for (std::size_t i = 0; i < sent.size(); ++i) {
      auto& [buffer, pe, anti] = outgoing_[i];
      const bool is_remote = pe != self_;
      if (is_remote) activity_.enter(Phase::mail);
      if (buffer == nullptr) {
        anti = mail_.send(pe, *static_cast<Event<typename M::Message>*>(sent[i]));
      } else {
        std::memcpy(static_cast<void*>(buffer), sent[i], event_bytes(model_));
        anti = post(buffer, pe);
      }
      if (is_remote) activity_.enter(Phase::pending);
      outbox_.release(sent[i]);
    }
    return outgoing_;
  }

  /// Offers the senders buffers from `next()`: more if they took all, but at most a quarter of
  /// `spare`. False if it should have some to offer, and has none.
  template <class Next>
  bool renew_offers(std::uint64_t spare, Next next) {
    if (offers_.empty() || spare < 4) return true;
    Offers& own = offers_[self_];
    const bool ran_out = own.size() == 0;
    if (ran_out) offer_level_ = std::min(2 * offer_level_, Offers::most);
    const std::size_t added = own.fill(std::min<std::uint64_t>(offer_level_, spare / 4), next);
    store_.pool().note_arrivals(-static_cast<std::int64_t>(added));
    return !ran_out || added != 0;
  }

  std::size_t offered() const { return offers_.empty() ? 0 : offers_[self_].size(); }

 private:
  EventHeader* buffer_for(PeId pe, bool is_sure) {
    if (pe != self_ && !offers_.empty()) {
      EventHeader* const offered = offers_[pe].take();
      if (offered != nullptr) store_.pool().note_arrivals(1);
      if (offered != nullptr || (waits_for_offers_ && !is_sure)) return offered;
    }
    return store_.pool().take();
  }

  AntiMessage post(EventHeader* buffer, PeId pe) {
    if (pe == self_) {
      store_.push(buffer);
      return AntiMessage(buffer);
    }
    store_.pool().note_arrivals(-1);
    return mail_.pass(pe, buffer);
  }

  Claim give_up(Sent sent) {
    for (const Outgoing& each : outgoing_) {
      if (each.buffer != nullptr) store_.pool().release(each.buffer);
    }
    for (EventHeader* event : sent) outbox_.release(event);
    return Claim::failed;
  }

  const M& model_;
  Activity& activity_;
  PeId self_;
  Router router_;
  Pool& outbox_;
  EventStore& store_;
  Mailbox<typename M::Message>& mail_;
  std::span<Offers> offers_;
  bool waits_for_offers_;
  std::size_t offer_level_ = 16;
  std::pmr::vector<Outgoing> outgoing_;
};

}  // namespace tw::classic
