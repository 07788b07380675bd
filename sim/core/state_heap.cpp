#include "sim/core/state_heap.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace tw {

StateHeap::StateHeap(Arena& arena, const Settings& settings)
    : states_(arena.of(Structure::lp_state)),
      copies_(arena.of(Structure::saved_state)),
      largest_block_(std::min<std::uint64_t>(settings.machine_memory, Heap::largest_block)),
      log_(arena.of(Structure::saved_state)),
      found_(&arena.of(Structure::saved_state)) {}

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
      return std::memset(block, 0, Heap::room_of(block));
    }
    bool release(void* block) override { return heap.release(block); }

    StateHeap& heap;
  } zeroing(*this);
  run(lp, [&] {
    const Routed routed(*routing_, &zeroing);
    code();
  });
}

void* StateHeap::allocate(std::size_t bytes) {
  if (bytes > largest_block_) throw std::bad_alloc();  // which a rollback can take back
  void* const block = states_.allocate(bytes, tag_);
  if (logs_) log(block, false);
  return block;
}

bool StateHeap::release(void* block) {
  if (!states_.contains(block)) return false;
  if (!logs_) {
    states_.release(block);
    return true;
  }
  Heap::retag(block, 0);
  log(block, true);
  freed_bytes_ += Heap::bytes_of(block);
  all_freed_bytes_ += Heap::bytes_of(block);
  return true;
}

void StateHeap::log(void* block, bool is_freed) {
  if (log_.size() == 0) first_logged_event_ = newest_event_;
  log_.push() = {newest_event_, is_freed, block};
}

void StateHeap::undo_event(std::uint64_t index) {
  std::uint64_t end = log_.head();  // of the event's part
  for (std::uint64_t high = log_.end(); end != high;) {
    const std::uint64_t middle = end + (high - end) / 2;
    log_[middle].event <= index ? end = middle + 1 : high = middle;
  }
  while (end != log_.head() && log_[--end].event == index) {
    void* const block = std::exchange(log_[end].block, nullptr);
    if (log_[end].is_freed) {
      Heap::retag(block, tag_);
      freed_bytes_ -= Heap::bytes_of(block);
    } else {
      states_.release(block);
    }
  }
}

void StateHeap::retire_blocks() {
  log_.pop_while([&](const Logged& logged, std::uint64_t) {
    if (logged.event != retired_event_) return false;
    if (logged.is_freed && logged.block != nullptr) {
      freed_bytes_ -= Heap::bytes_of(logged.block);
      states_.release(logged.block);
    }
    return true;
  });
  first_logged_event_ = log_.size() != 0 ? log_[log_.head()].event : 0;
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
  return copies_.held_bytes() + freed_bytes_ + sizeof(Logged) * log_.size();
}

std::uint64_t StateHeap::saved_bytes() const {
  const std::uint64_t logged = log_.end() - Fifo<Logged>::first_index;
  return copies_.saved_bytes() + all_freed_bytes_ + sizeof(Logged) * logged;
}

void StateHeap::require_empty() const {
  const std::uint64_t bytes = states_.used_bytes() + copies_.held_bytes();
  if (bytes == 0) return;
  throw RunError("the handlers allocated " + bytes_text(static_cast<double>(bytes)) +
                 " that no State owns; keep all that outlives an event in State");
}

}  // namespace tw
