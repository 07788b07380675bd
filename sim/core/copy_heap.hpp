#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <utility>

#include "sim/core/heap.hpp"
#include "sim/core/routing.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// The memory of the containers in copies of states. A copy never changes, so its blocks lie end to
/// end in a few segments. It is freed as a whole, and no destructor has to visit its nodes.
class CopyHeap final : public Allocator {
 public:
  /// Heads its blocks.
  struct alignas(16) Segment {
    Segment* older;
  };

  explicit CopyHeap(std::pmr::memory_resource& memory) : segments_(memory) {}

  void* allocate(std::size_t bytes) override {
    bytes = round_up(std::max<std::size_t>(bytes, 1), 16);
    if (bytes > unused_.size()) add_segment(bytes);
    saved_bytes_ += bytes;
    return std::exchange(unused_, unused_.subspan(bytes)).data();
  }

  bool release(void* block) override { return segments_.contains(block); }

  /// Gives what has been allocated since the last call, for free_copy().
  Segment* finish_copy() {
    unused_ = {};
    copy_bytes_ = 0;
    return std::exchange(newest_, nullptr);
  }

  void free_copy(Segment* newest) {
    while (newest != nullptr) segments_.release(std::exchange(newest, newest->older));
  }

  std::uint64_t held_bytes() const { return segments_.used_bytes(); }
  std::uint64_t saved_bytes() const { return saved_bytes_; }  // in all

 private:
  static constexpr std::size_t usual_most = 8000;

  void add_segment(std::size_t least_bytes) {
    const std::size_t bytes = std::max(least_bytes, std::min(copy_bytes_ / 2, usual_most));
    newest_ = new (segments_.allocate(sizeof(Segment) + bytes, 0)) Segment{newest_};
    unused_ = {reinterpret_cast<std::byte*>(newest_ + 1), Heap::room_of(newest_) - sizeof(Segment)};
    copy_bytes_ += unused_.size();
  }

  Heap segments_;
  Segment* newest_ = nullptr;  // these three are of the copy in hand
  std::span<std::byte> unused_;
  std::size_t copy_bytes_ = 0;
  std::uint64_t saved_bytes_ = 0;
};

}  // namespace tw
