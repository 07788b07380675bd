// The sizes of a model's states and events. Without tails they are constants.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "sim/core/calendar.hpp"
#include "sim/core/types.hpp"

namespace tw {

template <Model M>
std::size_t state_tail([[maybe_unused]] const M& model) {
  if constexpr (Tailed<typename M::State>) return model.state_tail_bytes();
  return 0;
}

template <Model M>
std::size_t message_tail([[maybe_unused]] const M& model) {
  if constexpr (Tailed<typename M::Message>) return model.message_tail_bytes();
  return 0;
}

template <Model M>
std::size_t state_bytes(const M& model) {
  return sizeof(typename M::State) + round_up(state_tail(model), 8);
}

template <Model M>
std::size_t message_bytes(const M& model) {
  return stored_size<typename M::Message> + round_up(message_tail(model), 8);
}

template <Model M>
std::size_t event_bytes(const M& model) {
  return sizeof(Event<typename M::Message>) + round_up(message_tail(model), 8);
}

/// What one pending event counts against the memory limit.
template <Model M>
std::size_t pending_event_bytes(const M& model) {
  return event_bytes(model) + sizeof(Calendar::Entry);
}

/// The most events to run in one step. Large events are slow, and a step must end soon.
template <Model M>
std::uint32_t longest_step(const M& model) {
  return std::clamp<std::size_t>((256 << 10) / event_bytes(model), 1, 256);
}

/// Completes a copy that without_tail() began.
template <class Message>
void copy_tail([[maybe_unused]] Message& to, [[maybe_unused]] const Message& from) {
  if constexpr (Tailed<Message>) {
    std::memcpy(to.tail.template as<std::byte>(), from.tail.template as<std::byte>(),
                detail::room_after(from));
  }
}

/// Runs `init` on a state that is all zeros.
template <Model M>
[[gnu::noinline]] void start_lp(const M& model, typename M::State& state,
                                Context<typename M::Message>& context) {
  if constexpr (Tailed<typename M::State>) {
    detail::TailAccess::set_room(state.tail, state_tail(model));
  }
  model.init(state, context);
}

}  // namespace tw
