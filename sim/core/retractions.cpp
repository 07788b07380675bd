#include "sim/core/retractions.hpp"

#include <algorithm>
#include <utility>

#include "twstudy/detail/split_mix.hpp"

namespace tw {

/// The link to the event's note, or else the null one that ends its bucket.
Retractions::Note** Retractions::find(const Retracted& event) {
  const std::uint64_t hash = detail::split_mix(std::uint64_t{event.lp} << 32 | event.count);
  Note** place = &buckets_[hash & (buckets_.size() - 1)];
  while (*place != nullptr && Retracted::of((*place)->key) != event) place = &(*place)->next;
  return place;
}

EventHeader* Retractions::add(const Retracted& event) {
  if (2 * size_ >= buckets_.size()) grow();
  Note** const place = find(event);
  if (*place != nullptr) return nullptr;
  ++size_;
  const EventHeader header{0, Status::retraction, {event.time, event.lp, event.count}};
  return *place = new (notes_.allocate()) Note{header, nullptr, nullptr};
}

bool Retractions::hold(EventHeader* event) {
  Note* const note = *find(Retracted::of(event->key));
  if (note != nullptr) note->held = event;
  return note != nullptr;
}

EventHeader* Retractions::take_back(EventHeader* note) {
  return remove(find(Retracted::of(note->key)));
}

EventHeader* Retractions::remove(Note** place) {
  Note* const note = std::exchange(*place, (*place)->next);
  EventHeader* const held = note->held;
  notes_.release(note);
  --size_;
  return held;
}

void Retractions::grow() {
  std::pmr::vector<Note*> old(std::max<std::size_t>(128, 2 * buckets_.size()),
                              buckets_.get_allocator());
  old.swap(buckets_);
  for (Note* note : old) {
    while (note != nullptr) {
      *find(Retracted::of(note->key)) = note;
      note = std::exchange(note->next, nullptr);
    }
  }
}

void Retractions::sweep(double time) {
  for (Note*& bucket : buckets_) {
    for (Note** place = &bucket; *place != nullptr;) {
      if ((*place)->key.time >= time) {
        place = &(*place)->next;
      } else if (EventHeader* const held = remove(place)) {
        events_.release(held);
      }
    }
  }
  sweep_at_ = 2 * size_ + buckets_.size() / 8;
}

}  // namespace tw
