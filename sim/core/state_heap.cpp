#include "sim/core/state_heap.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

void* block_in(std::uintptr_t entry) { return std::bit_cast<void*>(entry & ~std::uintptr_t{1}); }
bool was_freed(std::uintptr_t entry) { return entry % 2 == 1; }

}  // namespace

StateHeap::StateHeap(Arena& arena, const Settings& settings)
    : states_(arena.of(Structure::lp_state)),
      copies_(arena.of(Structure::saved_state)),
      largest_block_(std::min<std::uint64_t>(settings.machine_memory, Heap::largest_block)),
      log_(arena.of(Structure::saved_state)),
      begins_(arena.of(Structure::saved_state)),
      found_(&arena.of(Structure::saved_state)),
      zeroed_(&arena) {}

/// An exception may have its text in this heap, and so must not outlive the routing.
void StateHeap::throw_copy() {
  struct Unknown {};
  const PausedRouting paused;
  try {
    throw;
  } catch (const OutOfMachineMemory&) {
    throw;
  } catch (const NeedsGuard&) {
    throw NeedsGuard();
  } catch (const std::exception& error) {
    throw std::runtime_error(error.what());
  } catch (...) {
    throw Unknown();
  }
}

void StateHeap::run_on_zeros(LpId lp, const std::function<void()>& code) {
  struct Zeroing final : Allocator {
    explicit Zeroing(StateHeap& of) : heap(of) {}

    void* allocate(std::size_t bytes) override {
      void* const block = heap.allocate(bytes);
      heap.zeroed_.emplace_back(block, CopyHeap::room_for(bytes));
      return std::memset(block, 0, Heap::room_of(block));
    }
    bool release(void* block) override { return heap.release(block); }

    StateHeap& heap;
  } zeroing(*this);
  zeroed_.clear();
  run(lp, [&] {
    const Routed routed(*routing_, &zeroing);
    code();
  });
  std::ranges::sort(zeroed_);
}

std::size_t StateHeap::bytes_in_a_copy(const void* block) const {
  return std::ranges::lower_bound(zeroed_, std::pair<const void*, std::size_t>(block, 0))->second;
}

void* StateHeap::allocate(std::size_t bytes) {
  if (bytes > largest_block_) throw std::bad_alloc();  // which a rollback can take back
  void* const block = states_.allocate(bytes, tag_);
  if (logs_) log_.push() = std::bit_cast<std::uintptr_t>(block);
  return block;
}

bool StateHeap::release(void* block) {
  if (!states_.contains(block)) return false;
  if (!logs_) {
    states_.release(block);
    return true;
  }
  Heap::retag(block, 0);
  log_.push() = std::bit_cast<std::uintptr_t>(block) + 1;
  freed_bytes_ += Heap::bytes_of(block);
  all_freed_bytes_ += Heap::bytes_of(block);
  return true;
}

void StateHeap::log_event() {
  logs_ = true;
  begins_.push() = log_.end();
}

std::uint64_t StateHeap::end_of(std::uint64_t event) const {
  return event + 1 == begins_.end() ? log_.end() : begins_[event + 1];
}

void StateHeap::undo_event(std::uint64_t index) {
  for (std::uint64_t at = end_of(index); at-- != begins_[index];) {
    const std::uintptr_t entry = std::exchange(log_[at], 0);
    if (was_freed(entry)) {
      Heap::retag(block_in(entry), tag_);
      freed_bytes_ -= Heap::bytes_of(block_in(entry));
    } else {
      states_.release(block_in(entry));
    }
  }
}

void StateHeap::retire_event() {
  const std::uint64_t end = end_of(begins_.head());
  for (std::uint64_t at = log_.head(); at != end; ++at) {
    if (!was_freed(log_[at])) continue;
    freed_bytes_ -= Heap::bytes_of(block_in(log_[at]));
    states_.release(block_in(log_[at]));
  }
  log_.pop_until(end);
  begins_.pop_until(begins_.head() + 1);
}

/// A block that has been found has no tag for the while, so it is found only once.
std::span<void* const> StateHeap::blocks_from(const void* begin, std::size_t bytes) {
  found_.clear();
  find_blocks(begin, bytes);
  for (std::size_t i = 0; i < found_.size(); ++i) find_blocks(found_[i], Heap::room_of(found_[i]));
  for (void* block : found_) Heap::retag(block, tag_);
  return found_;
}

void StateHeap::find_blocks(const void* begin, std::size_t bytes) {
  for (std::size_t at = -std::bit_cast<std::uintptr_t>(begin) % 8; at + 8 <= bytes; at += 8) {
    std::uintptr_t word = 0;
    __builtin_memcpy(&word, static_cast<const std::byte*>(begin) + at, 8);
    if (word == 0 || !states_.is_block(word, tag_)) continue;
    Heap::retag(found_.emplace_back(std::bit_cast<void*>(word)), 0);
  }
}

std::uint64_t StateHeap::held_bytes() const {
  return copies_.held_bytes() + freed_bytes_ + 8 * (log_.size() + begins_.size());
}

std::uint64_t StateHeap::saved_bytes() const {
  const std::uint64_t words = log_.end() + begins_.end() - 2 * Fifo<std::uint64_t>::first_index;
  return copies_.saved_bytes() + all_freed_bytes_ + 8 * words;
}

void StateHeap::require_empty() const {
  const std::uint64_t bytes = states_.used_bytes() + copies_.held_bytes();
  if (bytes == 0) return;
  throw RunError("the handlers allocated " + bytes_text(static_cast<double>(bytes)) +
                 " that no State owns; keep all that outlives an event in State");
}

}  // namespace tw
