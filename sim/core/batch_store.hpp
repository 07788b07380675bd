#pragma once

#include <cstddef>
#include <cstdint>
#include <memory_resource>

#include "sim/core/fifo.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// The part of a PE's history that can still be rolled back, as indices. Only its sends can be
/// cancelled.
struct HistorySpan {
  std::uint64_t oldest = 0;
  std::uint64_t end = 0;
};

/// The memory of a PE's message batches, and where each event in them lies. No receiver reports
/// back. A slab is free once its causes have left the history, so that nothing in it can be
/// cancelled, and a round that opened after that has closed, so that all mail about it has been
/// read.
class BatchStore {
 public:
  static constexpr std::uint64_t first_number = Fifo<void*>::first_index;

  BatchStore(std::pmr::memory_resource& memory, std::size_t largest_batch)
      : slabs_(memory, 2 * largest_batch), full_(memory), places_(memory) {}

  void* allocate(std::size_t bytes) {
    if (open_ == nullptr || used_ + bytes > slabs_.block_bytes()) {
      if (open_ != nullptr) full_.push() = {open_, places_.end(), unknown, unknown};
      open_ = static_cast<std::byte*>(slabs_.allocate());
      used_ = 0;
    }
    used_ += bytes;
    return open_ + used_ - bytes;
  }

  /// Events are numbered in the order of these calls.
  void note_place(void* event) { places_.push() = event; }
  void* place_of(std::uint64_t number) const { return places_[number]; }

  /// Call between steps, when all mail is delivered. The PE has seen so many `rounds` close.
  [[gnu::noinline]] void collect(const HistorySpan& history, std::uint64_t rounds) {
    for (; ended_ != full_.end(); ++ended_) full_[ended_].history_end = history.end;
    for (; final_ != ended_ && full_[final_].history_end <= history.oldest; ++final_)
      full_[final_].free_at = rounds + 2;  // the next round may be open already
    full_.pop_while([&](const Slab& slab, std::uint64_t) {
      if (rounds < slab.free_at) return false;
      places_.pop_until(slab.end_number);
      slabs_.release(slab.memory);
      return true;
    });
  }

 private:
  static constexpr std::uint64_t unknown = UINT64_MAX;

  struct Slab {
    std::byte* memory;
    std::uint64_t end_number;   // no event before this lies in a later slab
    std::uint64_t history_end;  // all its causes are before this
    std::uint64_t free_at;      // a round
  };

  Pool slabs_;
  std::byte* open_ = nullptr;
  std::size_t used_ = 0;
  Fifo<Slab> full_;
  std::uint64_t ended_ = full_.end();  // the slabs before this have a `history_end`
  std::uint64_t final_ = full_.end();  // and those before this a `free_at`
  Fifo<void*> places_;
};

}  // namespace tw
