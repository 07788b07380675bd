#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory_resource>

#include "sim/kernel/fifo.hpp"
#include "sim/kernel/types.hpp"

namespace tw {

/// How far a PE has come: the ends of its history, and the GVT rounds that it has seen close.
struct Progress {
  std::uint64_t oldest;
  std::uint64_t end;
  std::uint64_t rounds;
};

/// The memory of a PE's parcels, and where each event in them lies. No receiver reports back. A
/// slab is free once its causes have left the history, so that nothing in it can be cancelled, and
/// a round that opened after that has closed, so that all mail about it has been read.
class ParcelStore {
 public:
  static constexpr std::uint64_t first_number = Fifo<void*>::first_index;

  ParcelStore(std::pmr::memory_resource& memory, std::size_t largest_parcel)
      : slabs_(memory, 2 * largest_parcel), full_(memory), places_(memory) {}

  void* allocate(std::size_t bytes) {
    if (open_ == nullptr || used_ + bytes > slabs_.block_bytes()) {
      if (open_ != nullptr) full_.push() = {open_, places_.tail(), unknown, unknown};
      open_ = static_cast<std::byte*>(slabs_.allocate());
      used_ = 0;
    }
    used_ += bytes;
    return open_ + used_ - bytes;
  }

  /// Events are numbered in the order of these calls.
  void note_place(void* event) { places_.push() = event; }
  void* place_of(std::uint64_t number) const { return places_[number]; }

  /// Call between steps, when all mail is delivered.
  void collect(const Progress& now) {
    for (std::uint64_t i = full_.head(); i != full_.tail(); ++i) {
      Slab& slab = full_[i];
      slab.history_end = std::min(slab.history_end, now.end);
      // The next round may be open already.
      if (slab.history_end <= now.oldest) slab.free_at = std::min(slab.free_at, now.rounds + 2);
    }
    full_.pop_while([&](const Slab& slab, std::uint64_t) {
      if (now.rounds < slab.free_at) return false;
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
  Fifo<void*> places_;
};

}  // namespace tw
