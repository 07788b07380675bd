#pragma once

#include <cstddef>
#include <cstdint>

namespace tw::ross {

/// What one call of a handler overwrites, allocates and frees, in a program that was built with
/// hooks for its stores. Those use it too, so it calls nothing that they would see.
struct Journal {
  struct Entry {
    /// In place of a size.
    enum Block : std::uint8_t { allocated = 9, freed };

    std::uint64_t head;  // the address, and then the size in the low byte
    std::uint64_t old;

    std::uint8_t size() const { return static_cast<std::uint8_t>(head); }
    std::byte* address() const { return __builtin_bit_cast(std::byte*, head >> 8); }
  };

  Entry* next = nullptr;  // while it is null, nothing is noted
  Entry* end = nullptr;
  Entry* begin = nullptr;
  std::uintptr_t stack_top = 0;  // the handler's frames are below it
  void* owner = nullptr;
  void (*make_room)(void* owner) = nullptr;

  [[gnu::always_inline]] void add(const void* address, std::size_t size, std::uint64_t old = 0) {
    *next = {reinterpret_cast<std::uintptr_t>(address) << 8 | size, old};
    if (++next == end) [[unlikely]] {
      make_room(owner);
    }
  }

  [[gnu::always_inline]] bool wants(const void* address) const {
    const auto at = reinterpret_cast<std::uintptr_t>(address);
    const std::byte deepest{};
    return next != nullptr && (at > stack_top || at < reinterpret_cast<std::uintptr_t>(&deepest));
  }

  template <class Word>
  [[gnu::always_inline]] void note(const void* address) {
    struct [[gnu::packed, gnu::may_alias]] Unaligned {
      Word word;
    };
    add(address, sizeof(Word), static_cast<const Unaligned*>(address)->word);
  }

  /// Call it before the bytes are written.
  [[gnu::always_inline]] void will_store(const void* address, std::size_t bytes) {
    if (!wants(address)) return;
    const auto* at = static_cast<const std::byte*>(address);
    for (; bytes >= 8; bytes -= 8, at += 8) note<std::uint64_t>(at);
    if ((bytes & 4) != 0) note<std::uint32_t>(at);
    if ((bytes & 2) != 0) note<std::uint16_t>(at + (bytes & 4));
    if ((bytes & 1) != 0) note<std::uint8_t>(at + (bytes & 6));
  }
};

}  // namespace tw::ross
