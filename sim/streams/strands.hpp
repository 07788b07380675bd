#pragma once

#include <array>
#include <cstdint>
#include <memory_resource>
#include <mutex>
#include <new>
#include <utility>

#include "base/errors.hpp"
#include "sim/core/types.hpp"

namespace tw::streams {

using StrandId = std::uint32_t;

inline constexpr unsigned strand_bits = 27;
inline constexpr std::uint32_t nobody = UINT32_MAX;  // as an LP or a strand

struct Rewind;

/// A chain of events in which each is the first send of the one before. Any other send starts a new
/// strand on the same PE, so an event stream is a tree of them. A strand has at most one pending
/// event.
///
/// Other PEs read the first three members, which hold still while an LP has an entry of the strand.
struct Strand {
  std::uint64_t count = 0;  // these two are in the key of each of its events
  LpId starter = 0;
  PeId owner = 0;

  EventHeader* head = nullptr;  // the pending event
  LpId ended_at = nobody;       // if there is none, where its last event ran
  StrandId sibling = nobody;    // the strand that the same event started before it, or a free one
  Rewind* rewind = nullptr;
};

/// Lets any PE find a block by a number of `Bits` bits, where a pointer would be too long. A PE
/// learns a number only under an LP's lock or by mail, which also pass on the table's entry.
template <class Block, unsigned Bits>
class Numbered {
 public:
  /// `when_full` is the message of the RunError.
  std::uint32_t add(Block* block, std::pmr::memory_resource& memory, const char* when_full) {
    const std::lock_guard lock(mutex_);
    if (next_ == (1U << Bits) - 1) throw RunError(when_full);
    Page*& page = pages_[next_ >> page_bits];
    if (page == nullptr) page = new (memory.allocate(sizeof(Page), alignof(Page))) Page;
    (*page)[next_ % page->size()] = block;
    return next_++;
  }

  Block& operator[](std::uint32_t number) const {
    return *(*pages_[number >> page_bits])[number % (1U << page_bits)];
  }

 private:
  static constexpr unsigned page_bits = 10;
  using Page = std::array<Block*, 1U << page_bits>;

  std::array<Page*, 1U << (Bits - page_bits)> pages_{};
  std::mutex mutex_;
  std::uint32_t next_ = 0;
};

/// One PE's strands, and a view of all.
class Strands {
  static constexpr unsigned block_bits = 7;
  using Block = std::array<Strand, 1U << block_bits>;

 public:
  using Table = Numbered<Block, strand_bits - block_bits>;

  Strands(std::pmr::memory_resource& memory, Table& table, PeId self)
      : memory_(memory), table_(table), self_(self) {}

  Strand& operator[](StrandId id) const {
    return table_[id >> block_bits][id % (1U << block_bits)];
  }

  StrandId start(EventHeader& first, StrandId sibling) {
    if (free_ == nobody) add_block();
    const StrandId id = free_;
    Strand& strand = (*this)[id];
    free_ = strand.sibling;
    strand.count = first.key.count;
    strand.starter = static_cast<LpId>(first.key.origin);
    strand.head = &first;
    strand.sibling = sibling;
    return id;
  }

  /// A request to rewind it may still come. If the id is in use again by then, the rewind is
  /// needless but safe.
  void free(StrandId id) {
    Strand& strand = (*this)[id];
    strand.head = nullptr;
    strand.ended_at = nobody;
    strand.sibling = std::exchange(free_, id);
  }

 private:
  [[gnu::noinline]] void add_block() {
    auto* block = new (memory_.allocate(sizeof(Block), alignof(Block))) Block;
    block->fill({.owner = self_});
    const StrandId first =
        table_.add(block, memory_,
                   "the streams have over 134 million strands; make the model smaller")
        << block_bits;
    for (StrandId i = block->size(); i-- > 0;) free(first + i);
  }

  std::pmr::memory_resource& memory_;
  Table& table_;
  PeId self_;
  StrandId free_ = nobody;
};

}  // namespace tw::streams
