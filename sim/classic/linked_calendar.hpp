#pragma once

#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/classic/buffer.hpp"

namespace tw::classic {

/// Brown's calendar queue, threaded through the events' Links. Time is cut into days, and a bucket
/// is a sorted list of the events of one day in every year. An operation takes O(1) on average,
/// unless many events have the same time and come out of order.
class LinkedCalendar {
 public:
  explicit LinkedCalendar(std::pmr::memory_resource& memory)
      : buckets_(fewest_buckets, &memory), sorted_(&memory) {}

  std::size_t size() const { return size_; }

  void push(EventHeader* event);
  void remove(EventHeader* event);

  /// The least event, or null.
  EventHeader* front() { return front_ != nullptr || size_ == 0 ? front_ : find_front(); }

 private:
  static constexpr std::size_t fewest_buckets = 16;

  struct Bucket {
    EventHeader* first = nullptr;
    EventHeader* last = nullptr;
  };

  std::int64_t day_of(const EventHeader* event) const;
  Bucket& bucket_of(std::int64_t day) {
    return buckets_[static_cast<std::size_t>(day) & (buckets_.size() - 1)];
  }

  std::size_t insert(EventHeader* event);
  EventHeader* find_front();
  void note_steps(std::size_t steps);
  void rebuild();

  EventHeader* front_ = nullptr;  // null if it is not known
  std::size_t size_ = 0;
  std::int64_t today_ = 0;  // no event is before it
  double origin_ = 0;
  double scale_ = 1;        // days in a unit of time
  std::size_t wasted_ = 0;  // steps, beyond the few that each operation is allowed
  std::pmr::vector<Bucket> buckets_;
  std::pmr::vector<EventHeader*> sorted_;  // for rebuild()
};

}  // namespace tw::classic
