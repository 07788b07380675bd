#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "sim/classic/dispatcher.hpp"

namespace tw::classic {

inline constexpr Key before_all{-1};

/// A PE's LPs and its processed events: the part of the classic timeline that depends on the mode.
/// The rest calls it through pointers, as GTW called its handlers. So a module has that rest, with
/// its PE and its engine, once for all modes.
template <Model M>
class Past {
 public:
  using Sent = std::span<EventHeader* const>;  // in the outbox, and not yet in buffers

  struct Processed {
    Key key;
    LpId id;
    std::uint32_t slot;
    Sent sent;
  };

  virtual ~Past() = default;

  virtual EventStore& store() = 0;
  virtual Pool& outbox() = 0;
  virtual EventCounts& counts() = 0;

  virtual Sent start(std::uint32_t slot, LpId id) = 0;

  /// Runs the next pending event, if it is not after the time `latest` and comes before `stop`.
  /// One of the next two calls must follow.
  virtual std::optional<Processed> process_next(double latest, const Key& stop) = 0;
  virtual void keep_anti_messages(std::span<const Outgoing> sent) = 0;
  virtual void abort(const Processed& event) = 0;

  virtual EventHeader* accept(const Envelope<typename M::Message>& copy, EventHeader* buffer) = 0;
  virtual void cancel(EventHeader* event) = 0;

  /// The calls below commit only up to `gvt`. The mode may hold `allowance` bytes for what they do.
  virtual void adopt(const Key& gvt, std::uint64_t allowance) = 0;

  /// Commits the oldest processed event that it may, if there is one. It looks at no event twice
  /// for one GVT.
  virtual bool find_fossil() = 0;

  /// Drops the entries that head the history, and commits their events up to `until`.
  virtual void commit_head(const Key& until) = 0;

  /// Commits the event of the oldest entry, which must have one, or else undoes it.
  virtual void settle_head() = 0;

  /// Makes the mode give up what it holds for LPs that have no history, down to its allowance.
  virtual void release_held() = 0;

  /// Undoes up to `most` events that are after `kept`, newest first, until `wanted` buffers are
  /// free.
  virtual void undo_for_room(const Key& kept, std::uint64_t most, std::uint64_t wanted) = 0;
  virtual void undo_after(const Key& gvt) = 0;
  virtual void undo_newest(std::uint32_t events, const Key& gvt) = 0;  // see Optimistic

  virtual HistorySpan entries() const = 0;
  virtual const Fault* first_fault() const = 0;
  virtual const typename M::State& state(std::uint32_t slot) const = 0;

  /// In these, a processed event takes `event_bytes`, apart from its entry.
  virtual std::uint64_t history_bytes(std::size_t event_bytes) const = 0;
  virtual Expected expected(std::size_t event_bytes) const = 0;
  virtual void add_to(Outcome& outcome, std::size_t event_bytes) const = 0;
};

template <Model M>
struct PastSetup {
  const PeSetup<M>& pe;
  Mailbox<typename M::Message>& mail;
  const BufferLayout& layout;
  SpareBuffers& spares;
  std::uint64_t share;  // of the buffers
};

/// What the timeline knows of a mode.
template <Model M>
struct Mode {
  std::size_t bytes_per_lp;
  std::size_t room_bytes;  // in each buffer, after the event
  bool holds_buffers;      // of committed events
  bool can_undo;
  Arena::Owner<Past<M>> (*make_past)(const PastSetup<M>&);
};

}  // namespace tw::classic
