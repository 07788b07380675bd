// ROSS's order of the events at one time, as keys that rise from each cause to its events.
//
// ROSS goes by priority, and then by the hidden draw of each event. An event with no delay keeps
// its cause's draws, and adds its own. A lineage has the first of those draws in its high bits, and
// a path in its low bits. Each cause adds to the path the place of an event among its siblings.
// Where paths are equal, or have no room left, the depth and the sender decide.
//
// An event with no delay is urgent if its priority is below that of its cause's key. ROSS runs it
// next. So it gets the cause's priority, and a path before those of its other siblings. For its own
// events that are not urgent, the path has a bit that moves them behind all urgent ones.
#pragma once

#include <algorithm>
#include <bit>
#include <span>

#include "ross/kernel/state.hpp"

namespace tw::ross {

inline constexpr unsigned most_path_bits = 24;

inline std::uint64_t lineage_of(std::uint64_t draw) {
  return draw >> most_path_bits << most_path_bits;
}

/// Gives their keys to the `events` that `cause` has sent with no delay. Each has its own priority
/// and draw until then.
inline void order_after(const Event& cause, std::span<EventHeader*> events) {
  const double level = cause.key.priority;
  const auto place_of = [&](const EventHeader* event) {
    return std::tuple(std::min(event->key.priority, level), event->key.lineage, event->key.count);
  };
  std::ranges::sort(events, {}, place_of);
  unsigned bits = cause.message.path_bits;
  unsigned urgency_bit = cause.message.urgency_bit;  // counted from 1, or else 0
  if (urgency_bit == 0 && events.front()->key.priority < level && bits < most_path_bits)
    urgency_bit = ++bits;
  const unsigned wanted = bits + std::bit_width(events.size() - 1);
  const unsigned lacking = wanted - std::min(wanted, most_path_bits);
  for (std::uint64_t place = 0; place < events.size(); ++place) {
    Key& key = events[place]->key;
    Message& message = static_cast<Event*>(events[place])->message;
    const bool is_urgent = key.priority < level;
    key.priority = std::max(key.priority, level);
    key.lineage = cause.key.lineage | place >> lacking << (most_path_bits + lacking - wanted);
    if (!is_urgent && urgency_bit != 0) key.lineage |= 1ULL << (most_path_bits - urgency_bit);
    message.path_bits = static_cast<std::uint8_t>(wanted - lacking);
    message.urgency_bit = is_urgent ? static_cast<std::uint8_t>(urgency_bit) : 0;
  }
}

}  // namespace tw::ross
