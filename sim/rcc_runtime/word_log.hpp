#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "base/errors.hpp"
#include "sim/core/fifo.hpp"
#include "sim/core/simulation.hpp"

namespace tw {

/// A PE's log: each event appends its words, and they are freed in order as events leave the
/// history.
class WordLog {
 public:
  /// A history entry keeps only this many bits of an index.
  static constexpr unsigned mark_bits = 31;
  static constexpr std::uint32_t mark_mask = (1U << mark_bits) - 1;

  explicit WordLog(std::pmr::memory_resource& memory, RestoreListener* listener = nullptr)
      : words_(memory), listener_(listener) {}

  /// What was saved is being written back there.
  void note_restore(const void* address, std::size_t bytes) const {
    if (listener_ != nullptr) [[unlikely]] {
      listener_->restores(address, bytes);
    }
  }

  void push(std::uint64_t word) { words_.push() = word; }
  std::uint64_t operator[](std::uint64_t index) const { return words_[index]; }
  std::uint64_t head() const { return words_.head(); }

  /// Stands for the index of the next word.
  std::uint32_t mark() const {
    if (words_.size() > mark_mask) [[unlikely]] {
      throw RunError("a PE's log has outgrown 16 GiB; set --memory-limit or lower --history-limit");
    }
    return words_.end() & mark_mask;
  }

  std::uint64_t index_of(std::uint32_t mark) const {
    return head() + ((mark - head()) & mark_mask);
  }
  void free_until(std::uint32_t mark) { words_.pop_until(index_of(mark)); }

  std::uint64_t held_bytes() const { return 8 * words_.size(); }
  std::uint64_t written_bytes() const {
    return 8 * (words_.end() - Fifo<std::uint64_t>::first_index);
  }

 private:
  Fifo<std::uint64_t> words_;
  RestoreListener* listener_;
};

/// Up to 8 bytes as the low bits of a word, on a machine of either byte order.
inline std::uint64_t load_word(const void* from, std::size_t bytes) {
  std::uint64_t word = 0;
  std::memcpy(reinterpret_cast<std::byte*>(&word) +
                  (std::endian::native == std::endian::big ? 8 - bytes : 0),
              from, bytes);
  return word;
}

inline void store_word(void* to, std::uint64_t word, std::size_t bytes) {
  std::memcpy(to,
              reinterpret_cast<std::byte*>(&word) +
                  (std::endian::native == std::endian::big ? 8 - bytes : 0),
              bytes);
}

/// Calls `visit(offset, size)` for each 8 bytes of a stretch, and for the rest.
template <class Visit>
[[gnu::always_inline]] inline void for_each_word(std::size_t bytes, Visit visit) {
  for (std::size_t at = 0; at + 8 <= bytes; at += 8) visit(at, 8);
  if (bytes % 8 != 0) visit(bytes - bytes % 8, bytes % 8);
}

/// The same, from the last to the first.
template <class Visit>
[[gnu::always_inline]] inline void for_each_word_back(std::size_t bytes, Visit visit) {
  if (bytes % 8 != 0) visit(bytes - bytes % 8, bytes % 8);
  for (std::size_t words = bytes / 8; words-- > 0;) visit(8 * words, 8);
}

}  // namespace tw
