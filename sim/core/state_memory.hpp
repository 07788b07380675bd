// How the kernel runs and copies states, with or without containers in them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <new>

#include "sim/core/lps.hpp"
#include "sim/core/state_heap.hpp"
#include "sim/values/image.hpp"

namespace tw {

/// A handle, which may be copied. For plain data it is empty, and costs nothing.
template <class State>
class StateMemory {
 public:
  /// What the caller must provide for a copy of a state that has so many `bytes`.
  static std::size_t room_for_copy(std::size_t bytes) { return bytes; }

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

  /// What a copy has of the member that lies there.
  static std::size_t copied_bytes(const State&, std::size_t /*offset*/, std::size_t bytes) {
    return bytes;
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
  /// The state's padding follows it.
  struct Header {
    CopyHeap::Segment* allocated;
    std::byte* image;
  };

 public:
  static std::size_t room_for_copy(std::size_t bytes) {
    return sizeof(Header) + bytes - sizeof(State);
  }

  StateMemory(Arena& arena, const Settings& settings)
      : heap_(arena.make<StateHeap>(arena, settings).release()) {}  // it has only arena memory

  StateHeap& heap() const { return *heap_; }

  template <class Code>
  void run(LpId lp, Code code) const {
    heap_->run(lp, code);
  }

  [[gnu::noinline]] void save(void* copy, const State& state, std::size_t bytes) const {
    auto* const header = new (copy) Header{};
    header->allocated = heap_->make_copy([&] {
      header->image = static_cast<std::byte*>(operator new(image::bytes_of(state)));
      image::write(state, header->image);
    });
    copy_padding(header + 1, &state + 1, bytes);
  }

  [[gnu::noinline]] void restore(State& state, const void* copy, std::size_t bytes) const {
    const auto* const header = static_cast<const Header*>(copy);
    image::restore(state, header->image);
    copy_padding(&state + 1, header + 1, bytes);
  }

  [[gnu::cold]] void replace(LpId lp, State& state, const State& other, std::size_t bytes) const {
    heap_->run_on_zeros(lp, [&] {
      std::destroy_at(&state);
      new (std::memset(static_cast<void*>(&state), 0, sizeof(State))) State(other);
    });
    copy_padding(&state + 1, &other + 1, bytes);
  }

  [[gnu::cold]] std::size_t copied_bytes(const State& state, std::size_t offset,
                                         std::size_t bytes) const {
    const std::uint64_t before = saved_bytes();
    std::size_t emptied = 0;
    const auto copy = [&]<class Part>(const Part& part) {
      const auto at = reinterpret_cast<std::uintptr_t>(image::address_of(part)) -
                      reinterpret_cast<std::uintptr_t>(&state);
      if constexpr (!image::Plain<Part>) {
        if (at < offset || at >= offset + bytes) return;
        heap_->free_copy(heap_->make_copy([&] { image::block_for(part); }));
        emptied += sizeof(Part) - sizeof(void*);
      }
    };
    image::take_apart(state, copy);
    return bytes - emptied + saved_bytes() - before;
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
  static void copy_padding(void* to, const void* from, std::size_t bytes) {
    if (bytes != sizeof(State)) std::memcpy(to, from, bytes - sizeof(State));
  }

  StateHeap* heap_;
};

}  // namespace tw
