#pragma once

#include <cstddef>
#include <cstdint>
#include <unordered_map>

namespace tw {

/// Renumbers the process's addresses, which change from run to run, into ones that do not.
///
/// Blocks that the engine maps are laid end to end in the order it maps them. Anything else, such
/// as the heap, is packed in the order of first touch, in pieces of the heap's own alignment.
class AddressMap {
 public:
  static constexpr std::uint64_t chunk_bytes = 64 << 10;
  static constexpr std::uint64_t piece_bytes = 16;

  struct Place {
    std::uint64_t address;
    bool in_block;  // else only the rest of its piece follows it
  };

  /// The block must start and end on multiples of chunk_bytes.
  void add_block(std::uintptr_t begin, std::size_t bytes) {
    for (std::size_t at = 0; at < bytes; at += chunk_bytes) {
      chunks_[(begin + at) / chunk_bytes] = new_chunk();
    }
  }

  Place translate(std::uintptr_t address) {
    if (const auto chunk = chunks_.find(address / chunk_bytes); chunk != chunks_.end()) {
      return {chunk->second + address % chunk_bytes, true};
    }
    const auto [piece, added] = pieces_.try_emplace(address / piece_bytes);
    if (added) {
      if (next_piece_ % chunk_bytes == 0) next_piece_ = new_chunk();
      piece->second = next_piece_;
      next_piece_ += piece_bytes;
    }
    return {piece->second + address % piece_bytes, false};
  }

  /// All renumbered addresses are below this.
  std::uint64_t size() const { return size_; }

 private:
  std::uint64_t new_chunk() { return (size_ += chunk_bytes) - chunk_bytes; }

  std::unordered_map<std::uintptr_t, std::uint64_t> chunks_;
  std::unordered_map<std::uintptr_t, std::uint64_t> pieces_;
  std::uint64_t size_ = 0;
  std::uint64_t next_piece_ = 0;
};

}  // namespace tw
