#pragma once

#include <optional>

#include "sim/classic/buffer_pool.hpp"
#include "sim/classic/linked_calendar.hpp"
#include "sim/core/pending_set.hpp"

namespace tw::classic {

/// A PE's buffers, and its pending set in whichever form the switch `pending` chooses.
class EventStore {
 public:
  [[gnu::noinline]] EventStore(Arena& arena, const Settings& settings, const BufferLayout& layout,
                               SpareBuffers& spares, std::uint64_t share)
      : pool_(arena.of(Structure::events), layout, settings.classic->pool, spares, share),
        linked_(arena.of(Structure::pending_set)) {
    if (settings.classic->pending == Switches::Pending::compact)
      compact_.emplace(arena, settings, pool_);
  }

  BufferPool& pool() { return pool_; }

  /// Without the cancelled events.
  std::size_t size() const {
    return compact_ ? compact_->size() - compact_->cancelled() : linked_.size();
  }

  [[gnu::noinline]] void push(EventHeader* event) {
    compact_ ? compact_->push(event) : linked_.push(event);
  }

  [[gnu::noinline]] void cancel(EventHeader& event) {
    if (compact_) return compact_->cancel(event);
    linked_.remove(&event);
    pool_.release(&event);
  }

  const EventHeader* next() { return compact_ ? next_compact() : linked_.front(); }

  Key floor() { return next() != nullptr ? next()->key : Key::never(); }

  /// There must be an event. Only the compact set knows the coming ones, for `prefetch(calendar)`.
  template <class Prefetch>
  EventHeader* take(Prefetch prefetch) {
    if (compact_) return compact_->take(prefetch);
    EventHeader* const event = linked_.front();
    linked_.remove(event);
    return event;
  }

  /// Frees the buffers of cancelled events, unless at most `tolerated` are still in the set.
  [[gnu::noinline]] void purge_beyond(std::size_t tolerated) {
    if (compact_) compact_->purge_beyond(tolerated);
  }

 private:
  [[gnu::noinline]] const EventHeader* next_compact() { return compact_->next(); }

  BufferPool pool_;
  LinkedCalendar linked_;
  std::optional<BasicPendingSet<BufferPool>> compact_;
};

}  // namespace tw::classic
