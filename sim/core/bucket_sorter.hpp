#pragma once

#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

#include "sim/core/types.hpp"

namespace tw {

/// With a copy of its time, so that sorting reads the event only to break a tie. It leaves out
/// the event's LP, which would double the bytes to sort.
struct alignas(16) TimedEvent {
  double time;
  EventHeader* event;
};

inline bool earlier(const TimedEvent& a, const TimedEvent& b) {
  if (a.time != b.time) [[likely]] {
    return a.time < b.time;
  }
  return a.event->key < b.event->key;
}

/// Never shrinks a buffer, so that it is not cleared again.
template <class T>
T* room_for(std::pmr::vector<T>& buffer, std::size_t count) {
  if (buffer.size() < count) buffer.resize(count + count / 4);
  return buffer.data();
}

/// Sorts the events of a short span of time, in O(n) if they are spread over it. It counts them
/// into bins by time, which leaves little for an insertion sort to do.
class BucketSorter {
 public:
  /// For each time, (time - origin) * scale - begin is from 0 to 1.
  struct Span {
    double origin;
    double scale;
    double begin;
  };

  explicit BucketSorter(std::pmr::memory_resource& memory)
      : bin_of_(&memory), bins_(&memory), ties_(&memory), tie_bins_(&memory) {}

  void sort(std::span<const TimedEvent> events, Span span, TimedEvent* sorted);

 private:
  void sort_crowd(std::span<TimedEvent> events);
  void sort_by_lineage(std::span<TimedEvent> events);

  std::pmr::vector<std::int32_t> bin_of_;
  std::pmr::vector<std::uint16_t> bins_;
  std::pmr::vector<TimedEvent> ties_;
  std::pmr::vector<std::uint32_t> tie_bins_;
};

}  // namespace tw
