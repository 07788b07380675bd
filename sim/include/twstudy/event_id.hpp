#pragma once

#include <cstdint>

#include "twstudy/detail/event.hpp"

namespace tw {

template <class Message>
class Context;

/// Names an event that was sent, for `cancel`. It is plain data, and a default one names no event.
class EventId {
 public:
  EventId() = default;

  /// Whether it came from a send. That does not tell whether the event has run.
  explicit operator bool() const { return owner_ != 0; }

  friend bool operator==(const EventId&, const EventId&) = default;

 private:
  template <class Message>
  friend class Context;

  static constexpr LpId no_owner = ~LpId{0};

  EventId(double time, std::uint64_t count, LpId from, LpId to)
      : time_(time),
        count_(static_cast<std::uint32_t>(count)),
        owner_(from == to ? from + 1 : no_owner) {}

  double time_ = 0;
  std::uint32_t count_ = 0;  // of the sender's earlier sends
  LpId owner_ = 0;           // one more than the LP that may cancel it
};

}  // namespace tw
