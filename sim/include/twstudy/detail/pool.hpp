#pragma once

#include <algorithm>
#include <cstddef>
#include <memory_resource>
#include <new>

#include "twstudy/detail/poison.hpp"

namespace tw::detail {

/// Blocks of one size, reused newest first so that the next one is likely to be in cache.
/// The memory belongs to the resource, which must free it all at once. For one thread.
class Pool {
 public:
  /// `bytes` must be a multiple of 8. A block is aligned to the largest power of two, up to 1024,
  /// that divides `bytes`.
  Pool(std::pmr::memory_resource& memory, std::size_t bytes) : memory_(&memory), bytes_(bytes) {}

  void* allocate() {
    if (free_ == nullptr) [[unlikely]] {
      refill();
    }
    Link* block = free_;
    unpoison(block, bytes_);
    free_ = block->next;
    return block;
  }

  void release(void* block) {
    free_ = new (block) Link{free_};
    poison(block, bytes_);
  }

  /// What allocate() will give, or else null.
  const void* next_block() const { return free_; }

  std::size_t block_bytes() const { return bytes_; }

 private:
  struct Link {
    Link* next;
  };

  [[gnu::noinline]] void refill() {
    constexpr std::size_t slab_bytes = 8192;
    const std::size_t count = std::max<std::size_t>(1, slab_bytes / bytes_);
    const std::size_t alignment = std::min<std::size_t>(bytes_ & -bytes_, 1024);
    auto* slab = static_cast<std::byte*>(memory_->allocate(count * bytes_, alignment));
    for (std::size_t i = count; i-- > 0;) release(slab + i * bytes_);
  }

  Link* free_ = nullptr;
  std::pmr::memory_resource* memory_;
  std::size_t bytes_;
};

}  // namespace tw::detail
