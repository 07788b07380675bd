#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <deque>

#include "sim/module/tracer.hpp"

namespace tw {

/// One node's memory, which serves one line at a time. A processor runs many events in one turn, so
/// requests do not come in the order of their times. Each therefore books the first free slot from
/// its own time on, and a later one can still fill a gap before it.
class MemoryQueue {
 public:
  /// A line takes `service`, which must not be 0.
  explicit MemoryQueue(Ticks service) : service_(service) {}

  /// Returns how long a request at `time` waits.
  Ticks book(Ticks time) {
    const std::uint64_t slot = time / service_;
    if (slot / 64 > first_word_ + most_words) forget_before(time - most_words / 2 * 64 * service_);
    const std::uint64_t wanted = std::max(slot, 64 * first_word_);
    std::uint64_t word = wanted / 64;
    std::uint64_t free = ~taken(word) & ~0ULL << wanted % 64;
    while (free == 0) free = ~taken(++word);
    taken(word) |= free & -free;
    return (64 * word + std::countr_zero(free) - wanted) * service_;
  }

  /// No request will come before `time`.
  void forget_before(Ticks time) {
    const std::uint64_t word = std::max(first_word_, time / service_ / 64);
    const std::uint64_t past = std::min<std::uint64_t>(word - first_word_, words_.size());
    words_.erase(words_.begin(), words_.begin() + static_cast<std::ptrdiff_t>(past));
    first_word_ = word;
  }

 private:
  /// Requests that are further apart than this do not meet. That takes an absurd machine file.
  static constexpr std::uint64_t most_words = 1 << 21;

  std::uint64_t& taken(std::uint64_t word) {
    if (word - first_word_ >= words_.size()) words_.resize(word - first_word_ + 1);
    return words_[word - first_word_];
  }

  Ticks service_;
  std::uint64_t first_word_ = 0;
  std::deque<std::uint64_t> words_;  // a bit for each slot
};

}  // namespace tw
