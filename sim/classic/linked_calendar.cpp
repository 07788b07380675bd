#include "sim/classic/linked_calendar.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

namespace tw::classic {

void LinkedCalendar::push(EventHeader* event) {
  ++size_;
  if (front_ != nullptr && event->key < front_->key) front_ = event;
  note_steps(insert(event));
}

void LinkedCalendar::remove(EventHeader* event) {
  const Links& links = Links::of(event);
  Bucket& bucket = bucket_of(day_of(event));
  (links.previous != nullptr ? Links::of(links.previous).next : bucket.first) = links.next;
  (links.next != nullptr ? Links::of(links.next).previous : bucket.last) = links.previous;
  --size_;
  if (event == front_) front_ = nullptr;
}

/// It never falls as time rises.
std::int64_t LinkedCalendar::day_of(const EventHeader* event) const {
  return static_cast<std::int64_t>(
      std::clamp((event->key.time - origin_) * scale_, -0x1p62, 0x1p62));
}

/// Searches from the end, since events with one time mostly come in order. Returns its steps.
std::size_t LinkedCalendar::insert(EventHeader* event) {
  const std::int64_t day = day_of(event);
  today_ = std::min(today_, day);
  Bucket& bucket = bucket_of(day);
  EventHeader* previous = bucket.last;
  EventHeader* next = nullptr;
  std::size_t steps = 0;
  for (; previous != nullptr && event->key < previous->key; ++steps) {
    next = previous;
    previous = Links::of(next).previous;
  }
  Links::of(event).next = next;
  Links::of(event).previous = previous;
  (previous != nullptr ? Links::of(previous).next : bucket.first) = event;
  (next != nullptr ? Links::of(next).previous : bucket.last) = event;
  return steps;
}

/// If a whole year has no event, the least is the least that heads a bucket.
EventHeader* LinkedCalendar::find_front() {
  std::size_t steps = 0;
  for (; steps < buckets_.size(); ++steps, ++today_) {
    EventHeader* const first = bucket_of(today_).first;
    if (first == nullptr) continue;
    if (front_ == nullptr || first->key < front_->key) front_ = first;
    if (day_of(first) == today_) break;
  }
  today_ = day_of(front_);
  note_steps(steps);
  return front_;
}

/// Rebuilds once the wasted steps have cost as much as that will.
void LinkedCalendar::note_steps(std::size_t steps) {
  constexpr std::size_t allowed = 3;
  wasted_ = std::max(wasted_ + steps, allowed) - allowed;
  if (size_ > 2 * buckets_.size() || wasted_ > 16 * size_ + buckets_.size()) [[unlikely]] {
    rebuild();
  }
}

/// A day gets about two events, going by the first eighth of them.
void LinkedCalendar::rebuild() {
  sorted_.clear();
  for (const Bucket& bucket : buckets_) {
    for (EventHeader* event = bucket.first; event != nullptr; event = Links::of(event).next)
      sorted_.push_back(event);
  }
  std::ranges::sort(sorted_, [](auto* a, auto* b) { return a->key < b->key; });
  origin_ = sorted_.front()->key.time;
  std::size_t events = size_ / 8;
  while (events < size_ && sorted_[events]->key.time == origin_) ++events;
  if (events < size_) {
    const double scale = static_cast<double>(events) / 2 / (sorted_[events]->key.time - origin_);
    if (std::isfinite(scale)) scale_ = scale;
  }
  buckets_.assign(std::max(fewest_buckets, std::bit_ceil(size_)), {});
  today_ = 0;
  wasted_ = 0;
  for (EventHeader* event : sorted_) insert(event);
}

}  // namespace tw::classic
