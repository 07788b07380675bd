#include "sim/rcc_runtime/changes.hpp"

namespace tw {

void Changes::add(const void* begin, std::size_t bytes, bool is_kept) {
  if (bytes == 0) return;
  if (old_.size() < old_bytes_ + bytes) old_.resize(2 * (old_bytes_ + bytes));
  std::memcpy(old_.data() + old_bytes_, begin, bytes);
  old_bytes_ += bytes;
  stretches_.push_back({static_cast<std::byte*>(const_cast<void*>(begin)), bytes, is_kept});
}

void Changes::watch(const void* begin, std::size_t bytes) { add(begin, bytes, false); }
void Changes::keep(const void* begin, std::size_t bytes) { add(begin, bytes, true); }

void Changes::keep_with_blocks(const void* begin, std::size_t bytes) {
  keep(begin, bytes);
  for (const void* block : heap_.blocks_from(begin, bytes)) keep(block, Heap::room_of(block));
}

}  // namespace tw
