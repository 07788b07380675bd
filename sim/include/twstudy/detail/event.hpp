#pragma once

#include <cstdint>
#include <limits>

namespace tw {

using LpId = std::uint32_t;
using PeId = std::uint32_t;

namespace detail {

/// The total order of events: (time, depth, sending LP, the sender's count of earlier sends).
/// An event's key is greater than its cause's, and nothing in it depends on the schedule.
/// In a stream, the sender and the count are those of the first event of its strand.
struct Key {
  double time = 0;
  std::uint64_t origin = 0;  // depth in the high half, sender in the low half
  std::uint64_t count = 0;

#ifdef TWSTUDY_PRECEDENCE
  // In the kernel for ROSS programs, these two come directly after the time in the order. They are
  // last in memory, so that the rest of twstudy can read such a key, or event, as any other.
  double priority = 0;
  std::uint64_t lineage = 0;
#endif

  static constexpr Key never() { return {std::numeric_limits<double>::infinity(), 0, 0}; }

  /// The key under which an LP's `init` runs: at depth 0, and before every event.
  static constexpr Key of_init(LpId lp) { return {0, lp, 0}; }

  std::uint32_t depth() const { return static_cast<std::uint32_t>(origin >> 32); }

  friend bool operator==(const Key&, const Key&) = default;
  friend bool operator<(const Key& a, const Key& b) {
    if (a.time != b.time) [[likely]] {
      return a.time < b.time;
    }
#ifdef TWSTUDY_PRECEDENCE
    if (a.priority != b.priority) return a.priority < b.priority;
    if (a.lineage != b.lineage) return a.lineage < b.lineage;
#endif
    return a.origin != b.origin ? a.origin < b.origin : a.count < b.count;
  }
};

/// What has the last status is no event, but the note that one is retracted.
enum class Status : std::uint8_t { pending, processed, cancelled, retraction };

struct EventHeader {
  std::uint32_t target = 0;  // an LpId in the outbox; once routed, the LP's slot on its PE
  Status status = Status::pending;
  Key key;
};

template <class Message>
struct Event : EventHeader {
  [[no_unique_address]] Message message;
};

}  // namespace detail
}  // namespace tw
