#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <memory_resource>
#include <new>
#include <optional>
#include <utility>

#include "base/errors.hpp"
#include "sim/core/types.hpp"

namespace tw::lookback {

/// A stack of bytes that are pushed in order of time, and whose old bottom is let go.
class ByteStack {
  struct Chunk {
    Chunk* older;
    Chunk* newer;
    double latest;
    std::array<std::uint8_t, 40> bytes;
  };

 public:
  /// What the stacks of a PE share.
  struct Store {
    explicit Store(std::pmr::memory_resource& memory) : chunks(memory, sizeof(Chunk)) {}

    Pool chunks;
    double reach = -1;  // nothing before this time will be popped
    std::uint64_t held_bytes = 0;
    std::uint64_t pushed_bytes = 0;  // less those popped
  };

  void trim(Store& store) {
    while (bottom_ != nullptr && bottom_->latest < store.reach)
      release(store, std::exchange(bottom_, bottom_->newer));
    if (bottom_ == nullptr) *this = {};
  }

  /// Call before pushing what belongs to `time`.
  void move_to(Store& store, double time) {
    trim(store);
    if (top_ == nullptr) {
      bottom_ = top_ = fresh(store, nullptr, time);
    } else {
      top_->latest = time;
    }
  }

  template <class T>
  void push(Store& store, const T& value) {
    for (std::size_t i = 0; i < stored_size<T>; ++i)
      push_byte(store, reinterpret_cast<const std::uint8_t*>(&value)[i]);
  }

  template <class T>
  void pop(Store& store, T& value) {
    for (std::size_t i = stored_size<T>; i-- > 0;)
      reinterpret_cast<std::uint8_t*>(&value)[i] = pop_byte(store);
  }

  /// In 7 bits a byte. The top bit says that more lie below.
  void push_count(Store& store, std::uint64_t count) {
    if (count >= 128) push_count(store, count / 128);
    push_byte(store, count % 128 + (count >= 128 ? 128 : 0));
  }

  std::uint64_t pop_count(Store& store) {
    const std::uint8_t byte = pop_byte(store);
    return byte < 128 ? byte : byte - 128 + 128 * pop_count(store);
  }

 private:
  Chunk* fresh(Store& store, Chunk* older, double time) {
    store.held_bytes += sizeof(Chunk);
    used_ = 0;
    return new (store.chunks.allocate()) Chunk{older, nullptr, time, {}};
  }

  static void release(Store& store, Chunk* chunk) {
    store.held_bytes -= sizeof(Chunk);
    store.chunks.release(chunk);
  }

  void push_byte(Store& store, std::uint8_t byte) {
    if (used_ == top_->bytes.size()) {
      top_->newer = fresh(store, top_, top_->latest);
      top_ = top_->newer;
    }
    top_->bytes[used_++] = byte;
    ++store.pushed_bytes;
  }

  std::uint8_t pop_byte(Store& store) {
    if (used_ == 0) {
      if (top_ == bottom_)
        throw RunError("a large rollback met events that never ran; twstudy check finds the cause");
      release(store, std::exchange(top_, top_->older));
      top_->newer = nullptr;
      used_ = top_->bytes.size();
    }
    --store.pushed_bytes;
    return top_->bytes[--used_];
  }

  Chunk* top_ = nullptr;
  Chunk* bottom_ = nullptr;
  std::size_t used_ = 0;
};

/// An LP has one event pending to itself at most, so that event's place in the order needs no count
/// of sends. With this one, its key is not that of any anti-message.
inline Key own_key(double time, std::uint32_t depth, LpId lp) {
  return {time, std::uint64_t{depth} << 32 | lp, UINT64_MAX};
}

/// What no other LP can give back of the events that an LP has freed: the trails that are not all
/// zeros, and the events that it sent itself. Those come in runs of one message and one delay, such
/// as a source's slots or a server's busy period, and only a run's end costs anything.
template <class Message, class Trail>
class MissingBits {
  using Store = ByteStack::Store;

 public:
  /// Call before push() for an event that the LP sent itself.
  [[gnu::always_inline]] void push_own(Store& store, const Event<Message>& event, double delay) {
    if (!continues_run(event)) [[unlikely]] {
      start_run(store, event, delay);
    }
    time_ = event.key.time;
    ++length_;
  }

  /// Call for each event, oldest first.
  [[gnu::always_inline]] void push(Store& store, double time, const Trail& trail) {
    if (is_zero(trail)) [[likely]] {
      ++quiet_;
    } else {
      push_trail(store, time, trail);
    }
  }

  /// The newest event that LP `id` sent itself, if that is at `from` or later.
  std::optional<Event<Message>> newest_own(LpId id, double from) const {
    if (length_ == 0 || time_ < from) return {};
    return Event<Message>{{.key = own_key(time_, depth_, id)}, message_};
  }

  /// Of that event.
  double delay() const { return delay_; }

  /// Takes back the latest push, and returns its trail.
  Trail pop(Store& store, bool own) {
    Trail trail;
    std::memset(static_cast<void*>(&trail), 0,
                sizeof trail);  // its members may have other defaults
    if (quiet_ != 0) {
      --quiet_;
    } else {
      bytes_.pop(store, trail);
      quiet_ = bytes_.pop_count(store);
    }
    if (own) time_ -= delay_;
    if (own && --length_ == 0) resume_run(store);
    return trail;
  }

  void trim(Store& store) { bytes_.trim(store); }

 private:
  static bool is_zero(const Trail& trail) {
    constexpr std::array<std::byte, sizeof(Trail)> zeros{};
    return std::memcmp(&trail, zeros.data(), stored_size<Trail>) == 0;
  }

  bool is_like_run(const Event<Message>& event) const {
    return event.key.depth() == depth_ &&
           std::memcmp(&event.message, &message_, stored_size<Message>) == 0;
  }

  /// By the very subtraction that pop() makes, so that rounding can only cut a run short.
  bool continues_run(const Event<Message>& event) const {
    return event.key.time - delay_ == time_ && length_ != 0 && is_like_run(event);
  }

  [[gnu::noinline]] void start_run(Store& store, const Event<Message>& event, double delay) {
    const bool same_kind = delay == delay_ && is_like_run(event);
    bytes_.move_to(store, event.key.time);
    if (!same_kind) {
      bytes_.push(store, std::exchange(delay_, delay));
      bytes_.push(store, std::exchange(message_, event.message));
      bytes_.push_count(store, std::exchange(depth_, event.key.depth()));
    }
    bytes_.push(store, time_);
    bytes_.push_count(store, 2 * std::exchange(length_, 0) + (same_kind ? 1 : 0));
  }

  void resume_run(Store& store) {
    const std::uint64_t code = bytes_.pop_count(store);
    length_ = code / 2;
    bytes_.pop(store, time_);
    if (code % 2 == 1) return;
    depth_ = static_cast<std::uint32_t>(bytes_.pop_count(store));
    bytes_.pop(store, message_);
    bytes_.pop(store, delay_);
  }

  [[gnu::noinline]] void push_trail(Store& store, double time, const Trail& trail) {
    bytes_.move_to(store, time);
    bytes_.push_count(store, std::exchange(quiet_, 0));
    bytes_.push(store, trail);
  }

  ByteStack bytes_;
  std::uint64_t quiet_ = 0;  // events since the last trail that was kept

  // The newest run: the time of its last event, and how many it has.
  double time_ = 0;
  std::uint64_t length_ = 0;
  double delay_ = 0;
  std::uint32_t depth_ = 0;
  Message message_{};
};

}  // namespace tw::lookback
