#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <new>
#include <vector>

#include "sim/core/types.hpp"

namespace tw {

/// A queue whose items keep their address and their index for life. Segments are reused newest
/// first, so the queue touches no more memory than it holds. With `HasPayload`, bytes may follow
/// each item.
template <class T, bool HasPayload = false>
class Fifo {
 public:
  /// Indices start here, so that looking back by any 32-bit distance cannot wrap.
  static constexpr std::uint64_t first_index = 1ULL << 32;

  /// `payload_bytes` count only with HasPayload.
  explicit Fifo(std::pmr::memory_resource& memory, std::size_t payload_bytes = 0)
      : stride_(round_up(sizeof(T) + payload_bytes, 8)),
        shift_(std::countr_zero(std::bit_floor(std::max<std::size_t>(1, 4096 / item_bytes())))),
        segments_(memory, item_bytes() << shift_),
        table_(4, &memory) {}

  std::uint64_t head() const { return head_; }
  std::uint64_t end() const { return end_; }
  std::size_t size() const { return end_ - head_; }
  std::size_t item_bytes() const { return HasPayload ? stride_ : round_up(sizeof(T), 8); }

  T& operator[](std::uint64_t index) const {
    std::byte* segment = table_[(index >> shift_) & (table_.size() - 1)];
    return *reinterpret_cast<T*>(segment + (index & ((1ULL << shift_) - 1)) * item_bytes());
  }

  /// Appends an item that is not initialised.
  T& push() {
    if (next_ == limit_) [[unlikely]] {
      add_segment();
    }
    T* item = new (next_) T;
    next_ += item_bytes();
    ++end_;
    return *item;
  }

  /// Drops the items before `index`.
  void pop_until(std::uint64_t index) {
    for (std::uint64_t segment = head_ >> shift_; segment < index >> shift_; ++segment) {
      segments_.release(table_[segment & (table_.size() - 1)]);
    }
    head_ = index;
  }

  /// Drops items from the head for as long as `drop(item)` is true.
  template <class Drop>
  void pop_while(Drop drop) {
    const std::size_t stride = item_bytes();
    for (std::uint64_t index = head_; index != end_;) {
      const std::uint64_t stop = std::min(end_, ((index >> shift_) + 1) << shift_);
      auto* item = reinterpret_cast<std::byte*>(&(*this)[index]);
      for (; index != stop; ++index, item += stride) {
        if (!drop(*reinterpret_cast<T*>(item), index)) return pop_until(index);
      }
    }
    pop_until(end_);
  }

 private:
  [[gnu::noinline]] void add_segment() {
    const std::uint64_t first = head_ >> shift_;
    const std::uint64_t added = end_ >> shift_;
    if (const std::size_t old = table_.size(); added - first == old) {
      // With the table repeated, each segment stands at its place under the wider mask.
      table_.resize(2 * old);
      std::copy_n(table_.data(), old, table_.data() + old);
    }
    next_ = static_cast<std::byte*>(segments_.allocate());
    limit_ = next_ + segments_.block_bytes();
    table_[added & (table_.size() - 1)] = next_;
  }

  std::byte* next_ = nullptr;
  std::byte* limit_ = nullptr;
  std::uint64_t head_ = first_index;
  std::uint64_t end_ = first_index;
  std::size_t stride_;
  int shift_;  // a segment holds 2^shift_ items
  Pool segments_;
  std::pmr::vector<std::byte*> table_;  // a ring of the segments in use
};

}  // namespace tw
