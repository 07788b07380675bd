// Mail between the PEs of the classic kernel, which may pass buffers by pointer. No call blocks.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <span>
#include <utility>

#include "sim/classic/buffer.hpp"
#include "sim/core/mailbox.hpp"

namespace tw::classic {

/// The events and anti-messages that wait for one PE, threaded through their buffers. They share
/// one list, so that an anti-message never overtakes its event, nor is overtaken by the event's
/// replacement. Its orderings are those of tw::Inbox.
class alignas(shared_alignment) BufferInbox {
 public:
  void deliver(EventHeader* event, bool is_anti) {
    const Letter letter = std::bit_cast<Letter>(event) + (is_anti ? 1 : 0);
    Letter newest = 0;
    do {
      next_of(letter) = newest;
    } while (!newest_.compare_exchange_strong(newest, letter));
  }

  /// Calls `read(event, is_anti)` for all that waits, oldest first. False if there was nothing.
  template <class Read>
  bool read_all(Read read) {
    Letter oldest = 0;
    for (Letter rest = newest_.exchange(0); rest != 0;)
      oldest = std::exchange(rest, std::exchange(next_of(rest), oldest));
    for (Letter rest = oldest; rest != 0;) {
      const Letter letter = std::exchange(rest, next_of(rest));
      read(event_of(letter), letter % 2 != 0);
    }
    return oldest != 0;
  }

  bool is_empty() const { return newest_.load(std::memory_order_relaxed) == 0; }

 private:
  using Letter = std::uintptr_t;  // the address of an event, plus 1 for its anti-message

  static EventHeader* event_of(Letter letter) {
    return std::bit_cast<EventHeader*>(letter - letter % 2);
  }
  static Letter& next_of(Letter letter) { return Links::of(event_of(letter)).in_mail[letter % 2]; }

  std::atomic<Letter> newest_{0};
};

/// The free buffers that one PE offers to those that send to it.
class alignas(shared_alignment) Offers {
 public:
  static constexpr std::size_t most = 1024;

  /// For the owner. It acquires take()'s read of a slot, which fill() may then write again.
  std::size_t size() const {
    return offered_.load(std::memory_order_relaxed) - taken_.load(std::memory_order_acquire);
  }

  /// For the owner. Adds buffers until there are `level`, or `next()` gives null. Returns how many.
  template <class Next>
  std::size_t fill(std::size_t level, Next next) {
    const std::uint64_t end = offered_.load(std::memory_order_relaxed);
    const std::size_t wanted = level - std::min(level, size());
    std::size_t added = 0;
    for (EventHeader* buffer = nullptr; added < wanted && (buffer = next()) != nullptr; ++added)
      slots_[(end + added) % most].store(buffer, std::memory_order_relaxed);
    if (added != 0) offered_.store(end + added, std::memory_order_release);  // to take()
    return added;
  }

  /// For any thread. Null if there is none. It acquires `taken_`, so `offered_` is never behind
  /// that.
  EventHeader* take() {
    for (std::uint64_t first = taken_.load(std::memory_order_acquire);
         first != offered_.load(std::memory_order_acquire);) {
      EventHeader* const buffer = slots_[first % most].load(std::memory_order_relaxed);
      if (taken_.compare_exchange_strong(first, first + 1, std::memory_order_acq_rel))
        return buffer;
    }
    return nullptr;
  }

 private:
  std::atomic<std::uint64_t> taken_{0};
  std::atomic<std::uint64_t> offered_{0};
  std::array<std::atomic<EventHeader*>, most> slots_{};
};

/// Sends copies, as the tuned kernel does, unless it is told to pass the buffers themselves. Then
/// an anti-message is the address of its event, and nothing waits to be published.
template <class Message>
class Mailbox : public tw::Mailbox<Message> {
  using Copies = tw::Mailbox<Message>;

 public:
  using Copies::Copies;
  using Copies::send;

  void pass_buffers(std::span<BufferInbox> inboxes, PeId self) {
    inboxes_ = inboxes;
    own_ = &inboxes[self];
  }

  /// Null if mail is copied.
  BufferInbox* buffer_inbox() const { return own_; }

  AntiMessage pass(PeId to, EventHeader* event) {
    floor_ = std::min(floor_, event->key);
    inboxes_[to].deliver(event, false);
    return {to, std::bit_cast<std::uintptr_t>(event) / alignof(EventHeader)};
  }

  [[gnu::noinline]] void send(AntiMessage anti, const Key& cause) {
    if (own_ == nullptr) return Copies::send(anti, cause);
    floor_ = std::min(floor_, cause);
    inboxes_[anti.pe()].deliver(std::bit_cast<EventHeader*>(anti.number() * alignof(EventHeader)),
                                true);
  }

  [[gnu::noinline]] Key publish() {
    return own_ == nullptr ? Copies::publish() : std::exchange(floor_, Key::never());
  }
  bool has_mail() const { return own_ == nullptr ? Copies::has_mail() : !own_->is_empty(); }

 private:
  std::span<BufferInbox> inboxes_;
  BufferInbox* own_ = nullptr;
  Key floor_ = Key::never();
};

}  // namespace tw::classic
