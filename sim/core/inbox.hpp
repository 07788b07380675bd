// All that PEs share in order to send mail: one word each.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <utility>

#include "sim/core/types.hpp"

namespace tw {

/// Items from one PE to another, which follow this header in the sender's memory. A batch has
/// whole lines to itself, and is the receiver's to read and write once it is delivered.
template <class Item>
struct alignas(Item) MessageBatch {
  MessageBatch* next;
  std::size_t count;

  static constexpr std::size_t bytes_for(std::size_t items) {
    return round_up(sizeof(MessageBatch) + items * sizeof(Item), line_bytes);
  }

  Item* items() { return reinterpret_cast<Item*>(this + 1); }

  /// Asks for the lines of `items` items all at once, and not one after the other.
  void claim(std::size_t items) const {
    const auto begin = reinterpret_cast<std::uintptr_t>(this);
    const std::size_t bytes = std::min(bytes_for(items), 64 * line_bytes);
    for (std::size_t at = 0; at < bytes; at += line_bytes) claim_line(begin + at);
  }
};

/// The batches that wait for one PE. Any thread may deliver, and never blocks. Delivering and
/// taking are sequentially consistent, for Gvt::count(), and so also pass on a batch's contents.
template <class Item>
class alignas(shared_alignment) Inbox {
 public:
  void deliver(MessageBatch<Item>& batch) {
    MessageBatch<Item>* newest = nullptr;  // a guess, which saves reading the line before taking it
    do {
      batch.next = newest;
    } while (!newest_.compare_exchange_strong(newest, &batch));
  }

  /// All that waits, linked from the oldest. A look before taking would move the line twice.
  MessageBatch<Item>* take_all(bool prefetches = true) {
    MessageBatch<Item>* oldest = nullptr;
    for (MessageBatch<Item>* rest = newest_.exchange(nullptr); rest != nullptr;) {
      if (prefetches) {
        rest->claim(1);
        rest->claim(rest->count);
      }
      oldest = std::exchange(rest, std::exchange(rest->next, oldest));
    }
    return oldest;
  }

  /// Relaxed: it only tells a PE when to call take_all().
  bool is_empty() const { return newest_.load(std::memory_order_relaxed) == nullptr; }

 private:
  std::atomic<MessageBatch<Item>*> newest_{nullptr};
};

}  // namespace tw
