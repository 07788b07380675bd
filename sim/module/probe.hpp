// What twstudy check sees of a mode: one event at a time, as bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sim/values/shape.hpp"
#include "twstudy/detail/outbox.hpp"

namespace tw {

/// What a call of a handler sent.
struct Sends {
  std::vector<detail::EventHeader> events;
  std::vector<std::byte> messages;  // end to end
  std::vector<detail::Retracted> retracted;
  std::uint64_t count = 0;  // with those that fall after the end time
};

/// Throws RunError for a handler's error.
class Probe {
 public:
  virtual ~Probe() = default;

  virtual void init(LpId lp, Sends& sends) = 0;
  virtual void forward(const detail::EventHeader& event, const std::byte* message,
                       Sends& sends) = 0;

  // One of these must follow each forward(). After an error only undo() may, and then a mode that
  // uses reverse code needs Settings::guarded.
  virtual void undo() = 0;
  virtual void commit() = 0;

  /// Makes LP 0, which must have had its `init`, stand in for another, with a copy of its State.
  virtual void stand_in(LpId lp, const void* state) = 0;

  /// That part of the stand-in's state, and then all blocks of the containers in it.
  virtual std::vector<Bytes> memory_of(std::size_t offset, std::size_t bytes) = 0;

  /// What modes css and pss would save of that part.
  virtual std::size_t copied_bytes(std::size_t offset, std::size_t bytes) = 0;

  virtual Bytes state(LpId lp) = 0;  // valid until the next call
  virtual Bytes model() const = 0;
  virtual std::size_t message_size() const = 0;  // with its tail

  virtual const FlatShape& state_shape() const = 0;  // of all that state() has given
  virtual Shape message_shape() const = 0;
};

}  // namespace tw
