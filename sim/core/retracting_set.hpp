#pragma once

#include "sim/core/pending_set.hpp"
#include "sim/core/retractions.hpp"

namespace tw {

/// A PendingSet in which events that the model has retracted never come up.
class RetractingSet : public PendingSet {
 public:
  RetractingSet(Arena& arena, const Settings& settings, Pool& events)
      : PendingSet(arena, settings, events),
        retractions_(arena.of(Structure::pending_set), events) {}

  Retractions& retractions() { return retractions_; }

  /// As for an event, but also for the note of a retraction.
  void cancel(EventHeader& event) {
    if (event.status != Status::retraction) return PendingSet::cancel(event);
    if (EventHeader* const held = retractions_.take_back(&event)) push(held);
  }

  const EventHeader* next() {
    while (const EventHeader* const event = PendingSet::next()) {
      if (!retractions_.holds_back(const_cast<EventHeader*>(event))) return event;
      pass_over_next();
    }
    return nullptr;
  }

  Key floor() { return key_of(next()); }

  template <class Prefetch>
  EventHeader* take(Prefetch prefetch) {
    while (EventHeader* const event = PendingSet::take(prefetch)) {
      if (!retractions_.holds_back(event)) [[likely]] {
        return event;
      }
    }
    return nullptr;
  }

  /// One that was taken too soon.
  [[gnu::noinline]] void put_back(EventHeader* event) { push(event); }

 private:
  Retractions retractions_;
};

}  // namespace tw
