#include "experiments/verify/heap_watch.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace tw {

HeapWatch::HeapWatch() { twstudy_routing()->listener = this; }
HeapWatch::~HeapWatch() { twstudy_routing()->listener = nullptr; }

void HeapWatch::allocated(const void* block, std::size_t bytes) {
  if (adopts_) blocks_[static_cast<const std::byte*>(block)] = {bytes};
}

void HeapWatch::freed(const void* block) { blocks_.erase(static_cast<const std::byte*>(block)); }

void HeapWatch::note() {
  std::size_t total = 0;
  for (auto& [begin, block] : blocks_) block.copy = std::exchange(total, total + block.bytes);
  copies_.resize(total);
  for (const auto& [begin, block] : blocks_)
    std::copy_n(begin, block.bytes, copies_.data() + block.copy);
}

std::optional<HeapWatch::Change> HeapWatch::change() const {
  for (const auto& [begin, block] : blocks_) {
    const std::byte* copy = copies_.data() + block.copy;
    if (block.bytes == 0 || std::memcmp(begin, copy, block.bytes) == 0) continue;
    const auto offset = std::mismatch(begin, begin + block.bytes, copy).first - begin;
    return Change{{begin, block.bytes}, static_cast<std::size_t>(offset)};
  }
  return std::nullopt;
}

}  // namespace tw
