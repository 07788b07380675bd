// What twstudy check sees of a mode: one event at a time, as bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "twstudy/detail/event.hpp"

namespace tw {

/// What a call of a handler sent.
struct Sends {
  std::vector<detail::EventHeader> events;
  std::vector<std::byte> messages;  // end to end
  std::uint64_t count = 0;          // with those that fall after the end time
};

/// Throws RunError for a handler's error.
class Probe {
 public:
  virtual ~Probe() = default;

  virtual void init(LpId lp, Sends& sends) = 0;
  virtual void forward(const detail::EventHeader& event, const std::byte* message,
                       Sends& sends) = 0;

  // One of these must follow each forward().
  virtual void undo() = 0;
  virtual void commit() = 0;

  virtual std::span<const std::byte> state(LpId lp) const = 0;
  virtual std::span<const std::byte> model() const = 0;

  /// For each byte of a message, the bits that are known not to be padding.
  virtual std::vector<std::byte> message_mask() const = 0;
};

}  // namespace tw
