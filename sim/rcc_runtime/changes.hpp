#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory_resource>
#include <utility>
#include <vector>

#include "sim/core/state_heap.hpp"

namespace tw {

/// Finds what one call of a container's member, or of a function that is not translated,
/// overwrites. Before the call, it is told of all the bytes that may change.
///
/// Bytes that stop being part of a value must be kept even if they do not change. That lets later
/// calls build in unused room without saving what was there.
class Changes {
 public:
  Changes(StateHeap& heap, std::pmr::memory_resource& memory)
      : heap_(heap), stretches_(&memory), old_(&memory) {}

  bool is_in_heap(const void* address) const { return heap_.contains(address); }

  /// The containers that were kept whole only because the library's writes are not predicted.
  std::uint64_t fallbacks() const { return fallbacks_; }
  void fall_back() { ++fallbacks_; }

  // These are out of line, so that the compiler takes no earlier write to the bytes for dead.
  void watch(const void* begin, std::size_t bytes);  // to be saved where they change
  void keep(const void* begin, std::size_t bytes);
  void keep_with_blocks(const void* begin, std::size_t bytes);  // and all that they own

  template <class T>
  void watch(const T& object) {
    watch(&object, sizeof(T));  // NOLINT(bugprone-sizeof-expression): it may be a pointer
  }

  bool any() const { return !stretches_.empty(); }

  /// After the call. Calls `save(address, old bytes, size)` for each stretch that must be put back.
  template <class Save>
  void settle(Save save) {
    const std::byte* old = old_.data();
    for (const auto& [begin, bytes, is_kept] : stretches_) {
      for (std::size_t at = 0; at < bytes;) {
        const std::size_t end = is_kept ? bytes : end_of_change(begin, old, at, bytes);
        if (end != at) save(begin + at, old + at, end - at);
        at = end + 8;
      }
      old += bytes;
    }
    forget();
  }

  void forget() {
    stretches_.clear();
    old_bytes_ = 0;
  }

 private:
  struct Stretch {
    std::byte* begin;
    std::size_t bytes;
    bool is_kept;
  };

  /// The first word from `at` on that is as it was. A part of a word counts as changed.
  static std::size_t end_of_change(const std::byte* now, const std::byte* old, std::size_t at,
                                   std::size_t bytes) {
    for (; at + 8 <= bytes; at += 8) {
      if (__builtin_memcmp(now + at, old + at, 8) == 0) return at;
    }
    return bytes;
  }

  void add(const void* begin, std::size_t bytes, bool is_kept);

  StateHeap& heap_;
  std::pmr::vector<Stretch> stretches_;
  std::pmr::vector<std::byte> old_;  // their bytes, end to end
  std::size_t old_bytes_ = 0;
  std::uint64_t fallbacks_ = 0;
};

/// A Guard's copier, for a state whose containers must stay at their addresses.
class InPlaceCopier {
 public:
  static std::size_t room_for_copy(std::size_t bytes) { return bytes; }

  explicit InPlaceCopier(Changes changes) : changes_(std::move(changes)) {}

  template <class State>
  void save(void*, const State& state, std::size_t bytes) {
    changes_.keep_with_blocks(&state, bytes);
  }

  template <class State>
  void restore(State&, const void*, std::size_t) {
    changes_.settle(
        [](void* to, const void* old, std::size_t size) { std::memcpy(to, old, size); });
  }

  void discard(void*) { changes_.forget(); }

 private:
  Changes changes_;
};

}  // namespace tw
