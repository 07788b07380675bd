#include "ross/host/heap.hpp"

#include <algorithm>
#include <cstring>

#include "sim/core/size_classes.hpp"

namespace tw::ross {
namespace {

/// A larger block has a region to itself, whose pages take no memory until they are written.
constexpr std::size_t largest_small = (1 << 20) - header_bytes;
constexpr std::size_t largest_alignment = 64 << 10;
constexpr std::uint8_t large_class = 255;

struct Header {
  std::uint64_t bytes : 48;
  std::uint8_t size_class : 8;
  RankHeap::Use use : 8;
};
static_assert(sizeof(Header) == header_bytes);

Header& header_of(const void* block) { return static_cast<Header*>(const_cast<void*>(block))[-1]; }

bool is_aligned(const void* block, std::size_t alignment) {
  return (reinterpret_cast<std::uintptr_t>(block) & (alignment - 1)) == 0;
}

}  // namespace

RankHeap::~RankHeap() {
  for (const auto& [begin, region] : regions_) machine_.unmap(region.memory);
}

RankHeap::Region& RankHeap::add_region(std::size_t bytes) {
  const std::span<std::byte> memory = machine_.map(bytes);
  machine_.label(memory.data(), memory.size(), Structure::lp_state);
  on_change();
  if (on_map_) on_map_(memory);
  return regions_[memory.data()] = {memory};
}

void* RankHeap::carve(std::size_t size_class) {
  const std::size_t bytes = class_bytes(size_class);
  if (open_ == nullptr || open_->next + bytes > open_->memory.size()) {
    open_ = &add_region(std::clamp<std::size_t>(small_bytes_ / 2, bytes + 16, 1 << 30));
    small_bytes_ += open_->memory.size();
  }
  std::byte* const block = &open_->memory[std::exchange(open_->next, open_->next + bytes)];
  header_of(block).size_class = static_cast<std::uint8_t>(size_class);
  if (on_map_) index(*open_);
  return block;
}

void* RankHeap::allocate_small(std::size_t size_class, std::size_t alignment) {
  if (void*& first = free_[size_class]; first != nullptr && is_aligned(first, alignment)) {
    void* const block = std::exchange(first, *static_cast<void**>(first));
    return std::memset(block, 0, std::max<std::size_t>(sizeof(void*), header_of(block).bytes));
  }
  while (true) {
    const bool fits = open_ == nullptr || is_aligned(open_->memory.data() + open_->next, alignment);
    void* const block = carve(fits ? size_class : 0);
    if (fits && is_aligned(block, alignment)) return block;
  }
}

void* RankHeap::allocate(Use use, std::size_t bytes, std::size_t alignment) {
  static_assert(class_for(largest_small) < std::tuple_size_v<decltype(free_)>);
  if (bytes > 1ULL << 46 || alignment > largest_alignment) throw std::bad_alloc();
  alignment = std::bit_ceil(std::max<std::size_t>(alignment, 16));
  void* block = nullptr;
  if (bytes <= largest_small) {
    block = allocate_small(class_for(bytes), alignment);
  } else {
    Region& own = add_region(alignment + bytes + 1);
    own.starts = {static_cast<std::uint32_t>(alignment / 16)};
    own.next = own.indexed = own.memory.size();
    block = &own.memory[alignment];
    header_of(block).size_class = large_class;
  }
  header_of(block).bytes = bytes;
  header_of(block).use = use;
  used_bytes_ += bytes + header_bytes;
  return block;
}

bool RankHeap::release(void* block) {
  Header& header = header_of(block);
  if (header.use == Use::freed) return false;
  header.use = Use::freed;
  if (on_map_) return true;
  used_bytes_ -= header.bytes + header_bytes;
  if (header.size_class != large_class) {
    *static_cast<void**>(block) = std::exchange(free_[header.size_class], block);
  } else {
    machine_.unmap(
        regions_.extract(regions_.lower_bound(static_cast<std::byte*>(block))).mapped().memory);
    on_change();
  }
  return true;
}

bool RankHeap::resize(void* block, std::size_t bytes) {
  Header& header = header_of(block);
  const Rank::Stretch region =
      header.size_class == large_class ? stretch_at(block) : Rank::Stretch{};
  const bool fits = header.size_class == large_class
                        ? bytes > region.bytes / 2 && bytes < region.bytes &&
                              region.holds(static_cast<std::byte*>(block) + bytes)
                        : bytes <= largest_small && class_for(bytes) == header.size_class;
  if (!fits) return false;
  if (bytes < header.bytes)
    std::memset(static_cast<std::byte*>(block) + bytes, 0, header.bytes - bytes);
  used_bytes_ += bytes - header.bytes;
  header.bytes = bytes;
  return true;
}

std::size_t RankHeap::bytes_of(const void* block) { return header_of(block).bytes; }

Rank::Stretch RankHeap::stretch_at(const void* address) const {
  const auto number = [](const void* at) { return reinterpret_cast<std::uintptr_t>(at); };
  const auto below = regions_.lower_bound(static_cast<const std::byte*>(address));
  std::uintptr_t gap = 0;
  if (below != regions_.end()) {
    const Rank::Stretch region{number(below->first), below->second.memory.size(), true};
    if (region.holds(address)) return region;
    gap = region.begin + region.bytes;
  }
  return {gap, (below != regions_.begin() ? number(std::prev(below)->first) : UINTPTR_MAX) - gap};
}

void RankHeap::index(Region& region) {
  while (region.indexed < region.next) {
    region.starts.push_back(static_cast<std::uint32_t>(region.indexed / 16));
    region.indexed += class_bytes(header_of(&region.memory[region.indexed]).size_class);
  }
}

std::optional<RankHeap::Block> RankHeap::find(const void* address) {
  const auto* const at = static_cast<const std::byte*>(address);
  const auto below = regions_.lower_bound(at);
  if (below == regions_.end()) return std::nullopt;
  Region& region = below->second;
  const std::size_t offset =
      reinterpret_cast<std::uintptr_t>(at) - reinterpret_cast<std::uintptr_t>(below->first);
  if (offset >= region.next) return std::nullopt;
  index(region);
  const auto after = std::ranges::upper_bound(region.starts, offset / 16);
  if (after == region.starts.begin()) return std::nullopt;
  std::byte* const begin = &region.memory[std::size_t{after[-1]} * 16];
  return Block{begin, header_of(begin).bytes, header_of(begin).use};
}

void RankHeap::keep_freed(std::function<void(std::span<std::byte>)> on_map) {
  on_map_ = std::move(on_map);
  free_ = {};
  for (auto& [begin, region] : regions_) {
    index(region);
    on_map_(region.memory);
  }
}

}  // namespace tw::ross
