// Stacks of bits. One event pushes, `finish` gives what its history entry keeps, and a Reader pops.
#pragma once

#include <bit>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "sim/rcc_runtime/word_log.hpp"

namespace tw {

/// `bits` is from 1 to 64.
constexpr std::uint64_t low_bits(std::uint64_t word, unsigned bits) {
  return word & ~0ULL >> (64 - bits);
}

/// For a handler that is known to push at most `Most` bits, up to 64. The history entry holds them
/// all.
template <std::uint64_t Most>
class FixedBits {
  struct Nothing {};

 public:
  using Saved = std::conditional_t<
      Most == 0, Nothing,
      std::conditional_t<
          Most <= 8, std::uint8_t,
          std::conditional_t<Most <= 16, std::uint16_t,
                             std::conditional_t<Most <= 32, std::uint32_t, std::uint64_t>>>>;

  explicit FixedBits(WordLog&) {}

  void push(std::uint64_t value, unsigned bits) {
    word_ = word_ << 1 << (bits - 1) | low_bits(value, bits);
  }

  void push_word(std::uint64_t word) { push(word, 64); }

  Saved finish() const {
    if constexpr (Most != 0) return static_cast<Saved>(word_);
    return {};
  }

  static Saved abandon(WordLog&) { return {}; }
  static void retire(Saved, WordLog&) {}

  class Reader {
   public:
    Reader([[maybe_unused]] Saved saved, const WordLog&) {
      if constexpr (Most != 0) word_ = saved;
    }

    std::uint64_t pop(unsigned bits) {
      return low_bits(std::exchange(word_, word_ >> 1 >> (bits - 1)), bits);
    }

    std::uint64_t pop_word() { return pop(64); }

   private:
    std::uint64_t word_ = 0;
  };

 private:
  std::uint64_t word_ = 0;
};

/// For any other handler. The history entry holds up to 30 bits under a leading 1. If there are
/// more, they go to the PE's log, where only the last word has that 1, and the history entry holds
/// a flag and the mark of their end.
class GrowingBits {
  static constexpr std::uint32_t spilled = 1U << WordLog::mark_bits;

 public:
  using Saved = std::uint32_t;

  explicit GrowingBits(WordLog& log) : log_(log) {}

  void push(std::uint64_t value, unsigned bits) {
    if (word_ >> (64 - bits) == 0) [[likely]] {
      word_ = word_ << 1 << (bits - 1) | low_bits(value, bits);
    } else {
      word_ = spill(log_, word_, low_bits(value, bits), bits);
      largest_in_entry_ = 0;
    }
  }

  /// Quicker than 64 bits, but only pop_word() gives it back. It overtakes the bits that are held.
  void push_word(std::uint64_t word) {
    log_.push(word);
    largest_in_entry_ = 0;
  }

  Saved finish() const {
    if (word_ <= largest_in_entry_) [[likely]] {
      return static_cast<Saved>(word_);
    }
    log_.push(word_);
    return spilled | log_.mark();
  }

  /// For an event that threw: covers what it spilled, so that this is freed in its turn.
  static Saved abandon(WordLog& log) { return spilled | log.mark(); }

  /// The event has left the history.
  static void retire(Saved saved, WordLog& log) {
    if (saved >= spilled) [[unlikely]] {
      log.free_until(saved);
    }
  }

  class Reader {
   public:
    Reader(Saved saved, const WordLog& log)
        : log_(log),
          index_(log.index_of(saved) - 1),
          word_(saved >= spilled ? log[index_] : saved) {}

    std::uint64_t pop(unsigned bits) {
      const unsigned held = std::bit_width(word_) - 1;
      if (bits <= held) return low_bits(std::exchange(word_, word_ >> bits), bits);
      const std::uint64_t older = log_[--index_];
      const std::uint64_t value = older << held | (word_ ^ 1ULL << held);
      word_ = (older >> 1 | 1ULL << 63) >> (bits - held - 1);
      return low_bits(value, bits);
    }

    std::uint64_t pop_word() { return log_[--index_]; }

   private:
    const WordLog& log_;
    std::uint64_t index_;
    std::uint64_t word_;
  };

 private:
  /// Logs the oldest 64 bits of the word and the value, and returns the rest under a leading 1.
  /// It is static so that the stack itself can stay in registers.
  [[gnu::noinline]] static std::uint64_t spill(WordLog& log, std::uint64_t word,
                                               std::uint64_t value, unsigned bits) {
    const unsigned room = std::countl_zero(word) + 1;
    const unsigned rest = bits - room;
    log.push(word << 1 << (room - 1) | value >> rest);
    return 1ULL << rest | (value & ((1ULL << rest) - 1));
  }

  WordLog& log_;
  std::uint64_t word_ = 1;
  std::uint64_t largest_in_entry_ = spilled - 1;  // no word fits there after a spill
};

}  // namespace tw
