#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <vector>

namespace tw {

/// Blocks of any size, aligned to 16, for one thread. Sizes are rounded up by at most a quarter,
/// and the blocks of each size are reused newest first. What it does depends on no address, so
/// traced runs repeat.
///
/// A block carries a tag, by which a pointer to it can be told from any other word.
class Heap {
 public:
  static constexpr std::size_t largest_block = 1ULL << 40;

  /// A hash. Its low 16 bits are not kept, and 0 stands for none.
  using Tag = std::uint64_t;

  explicit Heap(std::pmr::memory_resource& memory) : memory_(memory), chunks_(&memory) {}

  void* allocate(std::size_t bytes, Tag tag);
  void release(void* block);

  bool contains(const void* address) const;

  /// Whether `word` is the address of a block that has the tag.
  bool is_block(std::uintptr_t word, Tag tag) const;

  static void retag(void* block, Tag tag);

  /// All that the block's user may write.
  static std::size_t room_of(const void* block);

  /// With the tag.
  static std::size_t bytes_of(const void* block) { return room_of(block) + sizeof(Tag); }

  std::uint64_t used_bytes() const { return used_bytes_; }

 private:
  struct Link {
    Link* next;
  };

  void* carve(std::size_t bytes);

  std::pmr::memory_resource& memory_;
  std::pmr::vector<std::span<std::byte>> chunks_;  // each adds half, so they are few
  std::span<std::byte> unused_;
  std::size_t chunk_bytes_ = 0;
  std::uint64_t used_bytes_ = 0;
  std::array<Link*, 152> free_{};  // by size class
};

}  // namespace tw
