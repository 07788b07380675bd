#pragma once

#include <cstddef>

#include "sim/core/arena.hpp"
#include "sim/core/calendar.hpp"

namespace tw {

/// A PE's events that have yet to run. Cancelling one only marks it. It goes back to its pool when
/// it comes up, or in a purge.
template <class EventPool>
class BasicPendingSet {
 public:
  BasicPendingSet(Arena& arena, const Settings& settings, EventPool& events)
      : calendar_(arena.of(Structure::pending_set), settings.prefetch), events_(events) {
    arena.label(calendar_, Structure::pending_set);
  }

  void push(EventHeader* event) { calendar_.push(event); }

  void cancel(EventHeader& event) {
    event.status = Status::cancelled;
    ++cancelled_;
  }

  /// The least event, which stays in the set. Null if there is none.
  const EventHeader* next() {
    return next([](const EventHeader&) { return false; });
  }

  Key floor() { return key_of(next()); }

  /// Removes the event that next() has just returned, and now and then prefetches for later ones.
  template <class E, class Lps>
  E& take_next(const Lps& lps) {
    auto& event = *static_cast<E*>(calendar_.take_front());
    if (calendar_.starts_group()) lps.template prefetch_upcoming<E>(calendar_);
    return event;
  }

  /// Both in one, and faster. Calls `prefetch(calendar)` now and then. Null if there is no event.
  template <class Prefetch>
  EventHeader* take(Prefetch prefetch) {
    while (EventHeader* event = calendar_.take()) {
      if (calendar_.starts_group()) prefetch(calendar_);
      if (!counts_off(*event)) [[likely]] {
        return event;
      }
      release(event);
    }
    return nullptr;
  }

  /// A purge takes as long as the set is large, so some cancelled events must be `tolerated`.
  void purge_beyond(std::size_t tolerated) {
    if (cancelled_ <= tolerated) return;
    calendar_.purge([this](EventHeader* event) { release(event); });
    cancelled_ = 0;
  }

  /// A cancelled timer may be far off, and would hold its memory until then.
  void tidy() { purge_beyond(size() / 4 + 256); }

  /// With the cancelled events.
  std::size_t size() const { return calendar_.size(); }
  std::size_t cancelled() const { return cancelled_; }

 protected:
  static Key key_of(const EventHeader* event) {
    return event != nullptr ? event->key : Key::never();
  }

  /// As next(), but also drops each event for which `annihilates(event)` is true.
  template <class Annihilates>
  const EventHeader* next(Annihilates annihilates) {
    EventHeader* event = nullptr;
    while ((event = calendar_.front()) != nullptr && (counts_off(*event) || annihilates(*event))) {
      release(calendar_.take_front());
    }
    return event;
  }

  void release(EventHeader* event) { events_.release(event); }

  /// Removes the event that next() has just returned.
  void pass_over_next() { calendar_.take_front(); }

 private:
  /// Whether an event that has come up is cancelled. If so, the caller must drop it.
  bool counts_off(const EventHeader& event) {
    if (event.status != Status::cancelled) return false;
    --cancelled_;
    return true;
  }

  Calendar calendar_;
  EventPool& events_;
  std::size_t cancelled_ = 0;
};

using PendingSet = BasicPendingSet<Pool>;

}  // namespace tw
