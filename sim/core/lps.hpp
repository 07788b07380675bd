#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory_resource>
#include <new>

#include "sim/core/calendar.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// The bytes of an LP's state, padding included.
template <class State>
std::size_t padded_size(std::size_t state_bytes) {
  return std::max(sizeof(State), state_bytes);
}

/// Copies a state of `bytes`. Without padding, the size is a constant and the copy is inlined.
template <class State>
void copy_state(void* to, const void* from, std::size_t bytes) {
  if (bytes == sizeof(State)) [[likely]] {
    std::memcpy(to, from, sizeof(State));
  } else {
    std::memcpy(to, from, bytes);
  }
}

/// Whether a state only points to the model's memory, which its prefetch() asks for.
template <class State>
inline constexpr bool points_elsewhere = false;

/// The LPs of one PE, by slot. `L` ends in a member `state`, and padding follows it.
template <class L>
class LpTable {
 public:
  static std::size_t stride_for(std::size_t state_bytes) {
    using State = decltype(L::state);
    return round_up(sizeof(L) + padded_size<State>(state_bytes) - sizeof(State), 16);
  }

  LpTable(std::pmr::memory_resource& memory, LpId size, std::size_t state_bytes)
      : stride_(stride_for(state_bytes)),
        size_(size),
        base_(static_cast<std::byte*>(memory.allocate(stride_ * size + 1, line_bytes))) {}

  LpId size() const { return size_; }

  /// Zeroes the slot first, so that the digest never reads a stray byte.
  L& create(std::uint32_t slot) { return *new (std::memset(address(slot), 0, stride_)) L(); }

  L& operator[](std::uint32_t slot) const { return *reinterpret_cast<L*>(address(slot)); }

  /// Call as a group starts. Fetches events well ahead, and the LPs of nearer ones, whose events
  /// have arrived by now.
  template <class E>
  void prefetch_upcoming(Calendar& pending) const {
    pending.prefetch_next_bucket();
    for (const Calendar::Entry& entry : pending.upcoming(Calendar::for_events)) {
      // A pool aligns an event whose size is a power of two, so it lies in the fewest lines.
      if constexpr (line_bytes % sizeof(E) == 0) {
        prefetch_line(entry.event);
      } else {
        prefetch<std::min(sizeof(E), 4 * line_bytes)>(entry.event);
      }
    }
    for (const Calendar::Entry& entry : pending.upcoming(Calendar::for_lps)) {
      prefetch<std::min(sizeof(L), 2 * line_bytes)>(address(entry.event->target));
    }
    if constexpr (points_elsewhere<decltype(L::state)>) {
      for (const Calendar::Entry& entry : pending.upcoming(Calendar::for_modes))
        (*this)[entry.event->target].state.prefetch();
    }
  }

 private:
  std::byte* address(std::uint32_t slot) const { return base_ + slot * stride_; }

  std::size_t stride_;
  LpId size_;
  std::byte* base_;
};

}  // namespace tw
