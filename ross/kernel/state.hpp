// What the kernel keeps of a program's LPs and events.
#pragma once

#include <cstring>

#include "ross/link/launch.hpp"
#include "sim/core/state_memory.hpp"

namespace tw::ross {

/// The program's own message is the tail.
struct Message {
  tw_bf bits{};
  LpId sender = 0;
  HeldOutput* held = nullptr;
  std::uint8_t path_bits = 0;  // these two: see order.hpp
  std::uint8_t urgency_bit = 0;
  bool is_committed = false;
  Tail tail{};

  std::byte* own() { return tail.as<std::byte>(); }
  std::size_t own_bytes() const { return detail::room_after(*this); }
};

using Event = tw::Event<Message>;
static_assert(sizeof(Event) == message_offset);

/// The program's own state is in its rank's heap, since it may point to itself.
struct State {
  tw_lp* lp;
  void* own;  // only to prefetch
  detail::lcg::Four hidden;
  std::uint64_t hidden_draws;  // one for each send; more after a rollback, until the next send
  double last_time;            // of its committed events

  Rank& rank() const { return static_cast<Rank&>(*lp->pe); }

  void prefetch() const {
    tw::prefetch<line_bytes + 8>(&lp->gid);
    prefetch_line(own);
  }
};

}  // namespace tw::ross

namespace tw {

template <>
inline constexpr bool points_elsewhere<ross::State> = true;

/// A copy has the program's state and streams.
template <>
class StateMemory<ross::State> : public StateMemory<std::byte> {
 public:
  using StateMemory<std::byte>::StateMemory;

  static void save(void* copy, const ross::State& state, std::size_t) {
    const tw_lp& lp = *state.lp;
    auto* next = static_cast<tw_rng_stream*>(copy);
    for (std::size_t i = 0; i < lp.stream_count; ++i) *next++ = lp.rng[i];
    if (lp.cur_state != nullptr) std::memcpy(next, lp.cur_state, lp.type->state_sz);
  }

  static void restore(ross::State& state, const void* copy, std::size_t) {
    const tw_lp& lp = *state.lp;
    const auto* next = static_cast<const tw_rng_stream*>(copy);
    for (std::size_t i = 0; i < lp.stream_count; ++i) lp.rng[i] = *next++;
    if (lp.cur_state != nullptr) std::memcpy(lp.cur_state, next, lp.type->state_sz);
  }
};

}  // namespace tw
