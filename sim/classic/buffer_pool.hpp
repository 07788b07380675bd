#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <new>

#include "sim/classic/buffer.hpp"
#include "sim/core/spin_lock.hpp"

namespace tw::classic {

/// Buffers that are out of use, on their way from PEs that receive more than they send to the
/// others.
class alignas(shared_alignment) SpareBuffers {
 public:
  void give(Pool& from, std::int64_t count);

  /// Moves blocks until there are none left, or at least `count` have moved. Returns how many.
  std::int64_t take(Pool& to, std::int64_t count);

 private:
  /// Blocks move in batches, so that no PE waits while another walks through them.
  static constexpr std::int64_t batch_blocks = 32;

  struct Link {
    Link* next;
    Link* next_batch = nullptr;  // in a batch's first block
  };

  Link* pop_batch();

  SpinLock lock_;  // taken at a GVT round, or to borrow
  Link* batches_ = nullptr;
};

/// One PE's part of the pool: its free list, and the count of the buffers that it has, in use or
/// not.
///
/// The PEs' shares add up to the size of the pool, and change at each GVT round. A `fifo` pool
/// keeps its whole share in use, and a `lifo` one only as much as it has needed.
class BufferPool {
 public:
  BufferPool(std::pmr::memory_resource& memory, const BufferLayout& layout, Switches::Pool order,
             SpareBuffers& spares, std::uint64_t share);

  /// Null if the free list is empty and the PE has its whole share.
  EventHeader* take() {
    if (first_ == nullptr) [[unlikely]] {
      return owned_ < share_ ? borrow() : nullptr;
    }
    Free* const buffer = first_;
    first_ = buffer->next;
    --free_;
    detail::unpoison(block_of(buffer), layout_.bytes);
    return reinterpret_cast<EventHeader*>(buffer);
  }

  /// One more buffer, whatever the share. rebalance() pays it back.
  EventHeader* borrow();

  void release(EventHeader* event) {
    auto* const buffer = new (event) Free{is_fifo_ ? nullptr : first_};
    if (is_fifo_ && first_ != nullptr) {
      last_->next = buffer;
    } else {
      first_ = buffer;
    }
    last_ = buffer;
    ++free_;
    detail::poison(block_of(buffer), layout_.bytes);
    detail::unpoison(buffer, sizeof(Free));
  }

  /// Buffers came from other PEs, or went to them if `count` is negative.
  void note_arrivals(std::int64_t count) {
    owned_ += count;
    share_ += count;
  }

  std::size_t free() const { return free_; }

  void set_share(std::uint64_t share);

  /// Whether rebalance() would put more buffers out of use than are free.
  bool owes() const { return owned_ - wanted() > static_cast<std::int64_t>(free_); }

  void rebalance();

 private:
  /// It lies where the event would.
  struct Free {
    Free* next;
  };

  std::int64_t wanted() const { return is_fifo_ ? share_ : std::min(share_, needed_); }
  void* block_of(void* event) const { return static_cast<std::byte*>(event) - layout_.lead; }
  EventHeader* put_into_use();

  Free* first_ = nullptr;
  Free* last_ = nullptr;  // of a `fifo` list that is not empty
  std::size_t free_ = 0;
  bool is_fifo_;
  BufferLayout layout_;
  std::int64_t owned_ = 0;
  std::int64_t share_ = 0;
  std::int64_t needed_ = 0;  // by how many it has had to grow
  std::int64_t idle_ = 0;    // the blocks that it has given back to `unused_`
  Pool unused_;
  SpareBuffers& spares_;
};

}  // namespace tw::classic
