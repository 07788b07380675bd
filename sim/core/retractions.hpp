#pragma once

#include <cstddef>
#include <memory_resource>
#include <vector>

#include "sim/core/types.hpp"

namespace tw {

/// The events that a PE's LPs have retracted. Such an event stays among the pending ones until it
/// comes up. Then it is held here, in case a rollback takes the retraction back.
class Retractions {
 public:
  /// Held events go back to `events` in the end.
  Retractions(std::pmr::memory_resource& memory, Pool& events)
      : events_(events), notes_(memory, sizeof(Note)), buckets_(&memory) {}

  /// Returns the note that it makes, for take_back(). Null if it has one already.
  EventHeader* add(const Retracted& event);

  /// Whether an event that has come up is retracted. If so, the caller must give it up.
  bool holds_back(EventHeader* event) { return size_ != 0 && hold(event); }

  /// Returns the event if it was held, and else null.
  EventHeader* take_back(EventHeader* note);

  /// No retraction of an event before `time` will be taken back. Takes O(1) for each, amortised.
  void collect(double time) {
    if (size_ >= sweep_at_) sweep(time);
  }

  std::size_t size() const { return size_; }

 private:
  /// Its key is that of the event, as far as a Retracted has it.
  struct Note : EventHeader {
    Note* next;
    EventHeader* held;
  };

  Note** find(const Retracted& event);
  bool hold(EventHeader* event);
  EventHeader* remove(Note** place);
  void grow();
  void sweep(double time);

  Pool& events_;
  Pool notes_;
  std::pmr::vector<Note*> buckets_;  // a hash table, whose size is a power of two
  std::size_t size_ = 0;
  std::size_t sweep_at_ = 64;
};

}  // namespace tw
