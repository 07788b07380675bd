#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory_resource>
#include <new>
#include <span>
#include <utility>
#include <vector>

#include "sim/core/arena.hpp"
#include "sim/core/fifo.hpp"
#include "sim/core/heap.hpp"
#include "sim/core/routing.hpp"
#include "sim/core/types.hpp"
#include "twstudy/detail/split_mix.hpp"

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

  static std::size_t room_for(std::size_t bytes) {
    return round_up(std::max<std::size_t>(bytes, 1), 16);
  }

  void* allocate(std::size_t bytes) override {
    bytes = room_for(bytes);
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

/// The memory that the containers in a PE's states allocate, and those in its copies of states.
///
/// Modes iss and rcc undo an event by writing to the addresses that it wrote to. So for them it
/// logs each event: a block that the event frees stays as it is until the event has committed, and
/// one that it allocates is freed if the event is undone.
class StateHeap final : Allocator {
 public:
  /// On the thread that will use it.
  StateHeap(Arena& arena, const Settings& settings);

  /// Runs code that may change the state of `lp`. Its exceptions leave as copies.
  template <class Code>
  void run(LpId lp, Code code) {
    const Routed routed(*routing_, this);
    logs_ = false;
    tag_ = tag_of(lp);
    copying_exceptions(code);
  }

  /// The same, but the blocks that it allocates start as zeros.
  void run_on_zeros(LpId lp, const std::function<void()>& code);

  /// As much as a CopyHeap would have given for a block from the last such call.
  std::size_t bytes_in_a_copy(const void* block) const;

  /// Runs code whose exceptions end here, and leave as copies that own none of the heap's memory.
  template <class Code>
  [[gnu::always_inline]] static void copying_exceptions(Code& code) {
    try {
      code();
    } catch (...) {
      throw_copy();
    }
  }

  /// Runs code that copies a state. Returns what the copy has allocated, for free_copy().
  template <class Code>
  CopyHeap::Segment* make_copy(Code code) {
    const Routed routed(*routing_, &copies_);
    code();
    return copies_.finish_copy();
  }

  void free_copy(CopyHeap::Segment* copy) { copies_.free_copy(copy); }

  // In these, events are numbered as the history numbers them.
  void log_event();  // to the end of run()
  void undo_event(std::uint64_t index);
  void retire_event();  // the oldest, whether it has committed or been undone

  bool contains(const void* address) const { return states_.contains(address); }

  /// The blocks of the running LP to which the bytes lead, directly or not. It takes each word that
  /// looks like a pointer to one for that, so it may find too many. Valid until the next call.
  std::span<void* const> blocks_from(const void* begin, std::size_t bytes);

  std::uint64_t state_bytes() const { return states_.used_bytes() - freed_bytes_; }

  /// Of copies, of the log, and of blocks that uncommitted events have freed: now, and in all.
  std::uint64_t held_bytes() const;
  std::uint64_t saved_bytes() const;

  /// For the end of the run, which is on another thread.
  void move_to_this_thread() { routing_ = twstudy_routing(); }

  /// Once all states and copies are destroyed. Throws RunError if a block is still in use.
  void require_empty() const;

 private:
  static Heap::Tag tag_of(LpId lp) { return detail::split_mix(lp + 1ULL) | 1ULL << 63; }

  [[noreturn]] static void throw_copy();

  void* allocate(std::size_t bytes) override;
  bool release(void* block) override;

  std::uint64_t end_of(std::uint64_t event) const;
  void find_blocks(const void* begin, std::size_t bytes);

  Routing* routing_ = twstudy_routing();
  Heap states_;
  CopyHeap copies_;
  Heap::Tag tag_ = 0;
  std::uint64_t largest_block_;

  bool logs_ = false;
  Fifo<std::uintptr_t> log_;    // a block that was allocated, that plus 1 for a freed one, or 0
  Fifo<std::uint64_t> begins_;  // by event, where it begins in the log
  std::uint64_t freed_bytes_ = 0;
  std::uint64_t all_freed_bytes_ = 0;
  std::pmr::vector<void*> found_;
  std::pmr::vector<std::pair<const void*, std::size_t>> zeroed_;  // in order of address
};

}  // namespace tw
