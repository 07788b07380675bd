#include "sim/core/heap.hpp"

#include <algorithm>
#include <bit>
#include <new>

#include "sim/core/size_classes.hpp"
#include "twstudy/detail/poison.hpp"

namespace tw {
namespace {

// The word before a block has its tag, and below that its size class.
constexpr std::uint64_t class_mask = 0xffff;
constexpr std::size_t first_chunk_bytes = 16 << 10;

std::uint64_t& header_of(const void* block) {
  return *(static_cast<std::uint64_t*>(const_cast<void*>(block)) - 1);
}

}  // namespace

void* Heap::allocate(std::size_t bytes, Tag tag) {
  static_assert(class_for(largest_block) < std::tuple_size_v<decltype(free_)>);
  const std::size_t size_class = class_for(bytes);
  const std::size_t size = class_bytes(size_class);
  Link* const reused = free_[size_class];
  void* const block = reused != nullptr ? reused : carve(size);
  detail::unpoison(&header_of(block), size);
  if (reused != nullptr) free_[size_class] = reused->next;
  header_of(block) = (tag & ~class_mask) | size_class;
  used_bytes_ += size;
  return block;
}

void Heap::release(void* block) {
  const std::size_t size_class = header_of(block) &= class_mask;
  used_bytes_ -= class_bytes(size_class);
  free_[size_class] = new (block) Link{free_[size_class]};
  detail::poison(&header_of(block), class_bytes(size_class));
}

void* Heap::carve(std::size_t bytes) {
  if (unused_.size() < bytes) {
    const std::size_t size = std::max({first_chunk_bytes, chunk_bytes_ / 32 * 16, bytes}) + 16;
    auto* const chunk = static_cast<std::byte*>(memory_.allocate(size, 16));
    detail::poison(chunk, size);
    chunk_bytes_ += size;
    unused_ = {chunk + 16, size - 16};  // the first header comes before that
    chunks_.push_back(unused_);
  }
  void* const block = unused_.data();
  unused_ = unused_.subspan(bytes);
  return block;
}

bool Heap::contains(const void* address) const {
  return std::any_of(chunks_.rbegin(), chunks_.rend(), [&](std::span<std::byte> chunk) {
    return reinterpret_cast<std::uintptr_t>(address) -
               reinterpret_cast<std::uintptr_t>(chunk.data()) <
           chunk.size();
  });
}

[[gnu::no_sanitize("address")]] bool Heap::is_block(std::uintptr_t word, Tag tag) const {
  const auto* const block = std::bit_cast<const std::uint64_t*>(word);
  return contains(block) && word % 16 == 0 && ((block[-1] ^ tag) & ~class_mask) == 0;
}

void Heap::retag(void* block, Tag tag) {
  header_of(block) = (tag & ~class_mask) | (header_of(block) & class_mask);
}

std::size_t Heap::room_of(const void* block) {
  return class_bytes(header_of(block) & class_mask) - header_bytes;
}

}  // namespace tw
