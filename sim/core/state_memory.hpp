// How the kernel runs and copies states, with or without containers in them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>

#include "sim/core/lps.hpp"
#include "sim/core/state_heap.hpp"

namespace tw {

/// A handle, which may be copied. For plain data it is empty, and costs nothing.
template <class State>
class StateMemory {
 public:
  /// A copy needs so many bytes more than the state has.
  static constexpr std::size_t copy_header = 0;

  StateMemory() = default;
  StateMemory(Arena&, const Settings&) {}

  /// All code that makes or changes the state of an LP must run through this.
  template <class Code>
  [[gnu::always_inline]] static void run(LpId, Code code) {
    code();
  }

  /// These two only inside run(). `bytes` include the tail or the padding.
  static void save(void* copy, const State& state, std::size_t bytes) {
    copy_state<State>(copy, &state, bytes);
  }
  static void restore(State& state, const void* copy, std::size_t bytes) {
    copy_state<State>(&state, copy, bytes);
  }

  /// Not inside run(). The state's new blocks hold no stale pointer; see StateHeap::blocks_from().
  static void replace(LpId, State& state, const State& other, std::size_t bytes) {
    restore(state, &other, bytes);
  }

  /// Each copy needs this in the end.
  static void discard(void*) {}

  // Of what states and copies have allocated; see StateHeap.
  static std::uint64_t state_bytes() { return 0; }
  static std::uint64_t held_bytes() { return 0; }
  static std::uint64_t saved_bytes() { return 0; }

  /// Destroys the states at the end of a run, once `discard_copies` has run. Throws RunError if
  /// memory has leaked.
  template <class Lps, class Discard>
  static void clean_up(const Lps&, Discard) {}
};

template <OwnsMemory State>
class StateMemory<State> {
  struct Header {
    CopyHeap::Segment* allocated;
  };

 public:
  static constexpr std::size_t copy_header = sizeof(Header);

  StateMemory(Arena& arena, const Settings& settings)
      : heap_(arena.make<StateHeap>(arena, settings).release()) {}  // it has only arena memory

  StateHeap& heap() const { return *heap_; }

  template <class Code>
  void run(LpId lp, Code code) const {
    heap_->run(lp, code);
  }

  [[gnu::noinline]] void save(void* copy, const State& state, std::size_t bytes) const {
    auto* const header = new (copy) Header{};
    header->allocated = heap_->make_copy([&] { construct(header + 1, state, bytes); });
  }

  [[gnu::noinline]] void restore(State& state, const void* copy, std::size_t bytes) const {
    std::destroy_at(&state);
    construct(&state, *reinterpret_cast<const State*>(static_cast<const Header*>(copy) + 1), bytes);
  }

  [[gnu::cold]] void replace(LpId lp, State& state, const State& other, std::size_t bytes) const {
    heap_->run_on_zeros(lp, [&] {
      std::destroy_at(&state);
      construct(std::memset(static_cast<void*>(&state), 0, sizeof(State)), other, bytes);
    });
  }

  void discard(void* copy) const { heap_->free_copy(static_cast<Header*>(copy)->allocated); }

  std::uint64_t state_bytes() const { return heap_->state_bytes(); }
  std::uint64_t held_bytes() const { return heap_->held_bytes(); }
  std::uint64_t saved_bytes() const { return heap_->saved_bytes(); }

  template <class Lps, class Discard>
  [[gnu::cold]] void clean_up(const Lps& lps, Discard discard_copies) const {
    heap_->move_to_this_thread();
    discard_copies();
    for (LpId slot = 0; slot < lps.size(); ++slot)
      run(0, [&] { std::destroy_at(&lps[slot].state); });
    heap_->require_empty();
  }

 private:
  static void construct(void* to, const State& from, std::size_t bytes) {
    auto* const padding = reinterpret_cast<std::byte*>(new (to) State(from) + 1);
    if (bytes != sizeof(State))
      std::memcpy(padding, static_cast<const void*>(&from + 1), bytes - sizeof(State));
  }

  StateHeap* heap_;
};

}  // namespace tw
