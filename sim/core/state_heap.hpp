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

  void* allocate(std::size_t bytes) override {
    bytes = round_up(std::max<std::size_t>(bytes, 1), 16);
    if (bytes > unused_.size()) add_segment(bytes);
    saved_bytes_ += bytes;
    return std::exchange(unused_, unused_.subspan(bytes)).data();
  }

  bool release(void* block) override { return segments_.contains(block); }

  /// Gives what has been allocated since the last call, for free_copy().
  Segment* finish_copy() {
    last_bytes_ = std::exchange(copy_bytes_, 0) - std::exchange(unused_, {}).size();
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
    const std::size_t guess = newest_ == nullptr ? last_bytes_ : copy_bytes_ / 2;
    const std::size_t bytes = std::max(least_bytes, std::min(guess, usual_most));
    newest_ = new (segments_.allocate(sizeof(Segment) + bytes, 0)) Segment{newest_};
    unused_ = {reinterpret_cast<std::byte*>(newest_ + 1), Heap::room_of(newest_) - sizeof(Segment)};
    copy_bytes_ += unused_.size();
  }

  Heap segments_;
  Segment* newest_ = nullptr;  // these three are of the copy in hand
  std::span<std::byte> unused_;
  std::size_t copy_bytes_ = 0;
  std::size_t last_bytes_ = 0;  // of the copy before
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

  /// To the end of run().
  void log_event() {
    logs_ = true;
    ++newest_event_;
  }

  void undo_event(std::uint64_t index);

  /// The oldest, whether it has committed or been undone.
  void retire_event() {
    if (++retired_event_ == first_logged_event_) retire_blocks();
  }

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
  /// Most events allocate and free nothing, and leave no trace in the log.
  struct Logged {
    std::uint64_t event : 63;
    bool is_freed : 1;  // or else allocated
    void* block;        // null once the event is undone
  };

  static Heap::Tag tag_of(LpId lp) { return detail::split_mix(lp + 1ULL) | 1ULL << 63; }

  [[noreturn]] static void throw_copy();

  void* allocate(std::size_t bytes) override;
  bool release(void* block) override;

  void log(void* block, bool is_freed);
  void retire_blocks();
  void find_blocks(const void* begin, std::size_t bytes);

  Routing* routing_ = twstudy_routing();
  Heap states_;
  CopyHeap copies_;
  Heap::Tag tag_ = 0;
  std::uint64_t largest_block_;

  bool logs_ = false;
  Fifo<Logged> log_;
  std::uint64_t newest_event_ = Fifo<Logged>::first_index - 1;
  std::uint64_t retired_event_ = newest_event_;
  std::uint64_t first_logged_event_ = 0;  // that of the log's head, or else 0
  std::uint64_t freed_bytes_ = 0;
  std::uint64_t all_freed_bytes_ = 0;
  std::pmr::vector<void*> found_;
};

}  // namespace tw
