#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "ross/link/rank.hpp"
#include "sim/core/arena.hpp"

namespace tw::ross {

/// All that one rank allocates. It goes with the rank, whatever the program has freed. Blocks start
/// as zeros, so that no result depends on what they were used for before.
class RankHeap {
 public:
  using Use = Rank::Use;

  struct Block {
    std::byte* begin;
    std::size_t bytes;
    Use use;
  };

  explicit RankHeap(MachineMemory& machine) : machine_(machine) {}
  RankHeap(const RankHeap&) = delete;
  RankHeap& operator=(const RankHeap&) = delete;
  ~RankHeap();

  /// Throws std::bad_alloc.
  void* allocate(Use use, std::size_t bytes, std::size_t alignment);

  /// False if it has been freed already.
  bool release(void* block);

  /// False if the block would have to move.
  bool resize(void* block, std::size_t bytes);
  static std::size_t bytes_of(const void* block);

  Rank::Stretch stretch_at(const void* address) const;

  /// The block, in use or freed, in which the address lies or which ends there.
  std::optional<Block> find(const void* address);

  /// The same for a word of the heap, which may be the block's header.
  std::optional<Block> block_with(const std::uint64_t* word) { return find(word + 1); }

  /// From now on no memory is used twice, so a freed block keeps its contents. `on_map` hears of
  /// all the memory that the heap has, now and later.
  void keep_freed(std::function<void(std::span<std::byte>)> on_map);

  std::uint64_t used_bytes() const { return used_bytes_; }  // with blocks that are kept

  /// Called when a stretch_at() may have changed.
  std::function<void()> on_change = [] {};

 private:
  struct Region {
    std::span<std::byte> memory;
    std::size_t next = 16;                // where a further block would begin
    std::size_t indexed = 16;             // and where the first begins that is not in `starts`
    std::vector<std::uint32_t> starts{};  // in units of 16 bytes
  };

  Region& add_region(std::size_t bytes);
  void* carve(std::size_t size_class);
  void* allocate_small(std::size_t size_class, std::size_t alignment);
  static void index(Region& region);

  MachineMemory& machine_;
  std::map<const std::byte*, Region, std::greater<>> regions_;
  Region* open_ = nullptr;
  std::uint64_t small_bytes_ = 0;  // mapped for blocks that share regions
  std::uint64_t used_bytes_ = 0;
  std::array<void*, 64> free_{};  // by size class
  std::function<void(std::span<std::byte>)> on_map_;
};

}  // namespace tw::ross
