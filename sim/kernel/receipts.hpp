#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/kernel/types.hpp"

namespace tw {

/// The receiver's half of direct cancellation across PEs: finds an event from its number on a
/// channel, for as long as the sender could still be rolled back.
class Receipts {
 public:
  explicit Receipts(std::pmr::memory_resource& memory) : ring_(8, &memory) {}

  /// Notes the channel's next event, whose cause ran at `sent_at`.
  void add(EventHeader* event, double sent_at, double gvt) {
    if (tail_ - head_ == ring_.size()) make_room(gvt);
    at(tail_++) = {event, sent_at};
  }

  EventHeader* withdraw(std::uint64_t number) {
    at(number).sent_at = -1;
    return at(number).event;
  }

 private:
  struct Receipt {
    EventHeader* event;
    double sent_at;
  };

  Receipt& at(std::uint64_t number) { return ring_[number & (ring_.size() - 1)]; }

  void make_room(double gvt) {
    while (head_ != tail_ && at(head_).sent_at < gvt) ++head_;
    if (const std::size_t old = ring_.size(); tail_ - head_ == old) {
      // With the ring repeated, each receipt stands at its place under the wider mask.
      ring_.resize(2 * old);
      std::copy_n(ring_.data(), old, ring_.data() + old);
    }
  }

  std::pmr::vector<Receipt> ring_;
  std::uint64_t head_ = 0;
  std::uint64_t tail_ = 0;
};

}  // namespace tw
