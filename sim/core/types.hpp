#pragma once

#include <cstddef>
#include <type_traits>

#include "sim/core/prefetch.hpp"
#include "twstudy/model.hpp"

namespace tw {

using detail::Event;
using detail::EventHeader;
using detail::Invocation;
using detail::Key;
using detail::Outbox;
using detail::Pool;
using detail::Retracted;
using detail::Retractor;
using detail::SendRules;
using detail::size_with_tail;
using detail::Status;
using detail::Tailed;

/// Keeps data of different threads apart. Two lines, because CPUs fetch lines in pairs, and some
/// have lines of this size.
inline constexpr std::size_t shared_alignment = 128;

/// The bytes that a member marked [[no_unique_address]] takes.
template <class T>
inline constexpr std::size_t stored_size = std::is_empty_v<T> ? 0 : sizeof(T);

/// A State that is not plain data, as one with a container in it is not.
template <class State>
concept OwnsMemory = !std::is_trivially_copyable_v<State>;

/// How a PE holds the model. All PEs share one, since it may be large, or gather totals in
/// `commit`. Where neither can be so, a PE has a copy, which its handlers reach without a pointer.
template <class M>
using HeldModel = std::conditional_t<std::is_trivially_copy_constructible_v<M> &&
                                         std::is_trivially_copyable_v<M> && sizeof(M) <= 4096 &&
                                         !detail::Commits<M>,
                                     const M, const M&>;

constexpr std::size_t round_up(std::size_t bytes, std::size_t multiple) {
  return (bytes + multiple - 1) / multiple * multiple;
}

}  // namespace tw
