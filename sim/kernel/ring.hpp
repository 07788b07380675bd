#pragma once

#include <atomic>
#include <cstdint>
#include <memory_resource>
#include <new>

#include "sim/kernel/types.hpp"

namespace tw {

/// A bounded queue from one thread to another. Each side has lines of its own, and tells the other
/// of its progress once per batch.
template <class T>
class Ring {
 public:
  /// `capacity` must be a power of two.
  Ring(std::pmr::memory_resource& memory, std::uint32_t capacity)
      : slots_(static_cast<T*>(
            memory.allocate(round_up(capacity * sizeof(T), shared_alignment), shared_alignment))),
        mask_(capacity - 1) {}

  /// Producer. False if the ring is full.
  bool try_push(const T& item) {
    if (written_ - known_read_ > mask_) {
      known_read_ = read_.load(std::memory_order_acquire);  // pairs with consume()
      if (written_ - known_read_ > mask_) return false;
    }
    new (slots_ + (written_++ & mask_)) T(item);
    return true;
  }

  /// Producer. Shows the consumer all that was pushed.
  void publish() { published_.store(written_, std::memory_order_release); }

  /// Consumer. Visits the published items in order.
  template <class Visit>
  void consume(Visit visit) {
    const std::uint32_t end = published_.load(std::memory_order_acquire);  // pairs with publish()
    const std::uint32_t begin = read_.load(std::memory_order_relaxed);
    for (std::uint32_t i = begin; i != end; ++i) __builtin_prefetch(slots_ + (i & mask_));
    for (std::uint32_t i = begin; i != end; ++i) visit(slots_[i & mask_]);
    read_.store(end, std::memory_order_release);  // frees the slots for try_push()
  }

 private:
  T* slots_;
  std::uint32_t mask_;
  alignas(line_bytes) std::uint32_t written_ = 0;
  std::uint32_t known_read_ = 0;
  alignas(shared_alignment) std::atomic<std::uint32_t> published_{0};
  alignas(shared_alignment) std::atomic<std::uint32_t> read_{0};
};

}  // namespace tw
