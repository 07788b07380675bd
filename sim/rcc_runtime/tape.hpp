#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <type_traits>

#include "sim/rcc_runtime/bit_stack.hpp"
#include "sim/rcc_runtime/state_bytes.hpp"

namespace tw {

inline constexpr std::uint64_t unbounded = UINT64_MAX;

/// What one event of mode rcc records, at most `Most` bits. A Reader gives it back, last first.
template <class State, std::uint64_t Most>
class Tape : public StateBytes<State> {
  using StateBytes<State>::place_bits;

 public:
  // rcc's bound leaves out the state's tail, which places and parts may reach into. It holds if it
  // is too small for either.
  static constexpr std::uint64_t most_bits =
      Tailed<State> && Most >= std::bit_width(sizeof(State)) ? unbounded : Most;
  using Bits = std::conditional_t<most_bits <= 64, FixedBits<most_bits>, GrowingBits>;
  using Saved = typename Bits::Saved;

  Tape(State& state, WordLog& log, Changes* changes = nullptr)
      : StateBytes<State>(state, changes), bits_(log) {}

  template <class T>
  void push(T value, unsigned bits) {
    bits_.push(static_cast<std::uint64_t>(value), bits);
  }

  /// Elias's gamma code of count + 1. It pops as n zeros, a 1, and the n bits below the first.
  void push_count(std::uint64_t count) {
    if (count == 0) return push(1, 1);  // these two are the usual ones, and need no arithmetic
    if (count == 1) return push(0b010, 3);
    const unsigned zeros = std::bit_width(count + 1) - 1;
    if (zeros < 32) [[likely]] {
      return push((2 * (count + 1) + 1) << zeros, 2 * zeros + 1);  // which cuts off the first bit
    }
    push(count + 1, zeros);
    push(1ULL << zeros, zeros + 1);
  }

  void push_place(const void* address) { push(this->place_of(address), place_bits); }

  template <class T>
  void save(const T& object) {
    save_bytes(std::addressof(object), size_with_tail(object));
  }

  void save_part(std::size_t offset, std::size_t bytes) {
    save_bytes(this->at(offset), this->extent(offset, bytes));
  }

  void save_if_state(const void* address, std::size_t bytes) {
    this->holds(address) && bytes != 0 ? save_stretch(address, address, bytes) : push_count(0);
  }

  /// As watch(), but if the operation's inverse will do, it saves only what that needs. The
  /// container must be in the state.
  template <class Operation, class Container>
  void watch_or_invert(const Container& container) {
    const bool inverts = container_bytes::are_predicted<State> && Operation::has_inverse(container);
    if (!inverts) {
      this->template watch<Operation>(container);
    } else if constexpr (requires { Operation::lost(container); }) {
      save(Operation::lost(container));
    }
    push(inverts, 1);
  }

  void settle() {
    push_count(0);
    if (this->changes().any()) save_changes();
  }

  Saved finish() const { return bits_.finish(); }

  class Reader {
   public:
    Reader(State& state, Saved saved, const WordLog& log)
        : state_(state, nullptr), log_(log), bits_(saved, log) {}

    template <class T = std::uint64_t>
    T pop(unsigned bits) {
      return static_cast<T>(bits_.pop(bits));
    }

    std::uint64_t pop_count() {
      unsigned zeros = 0;
      while (pop(1) == 0) ++zeros;
      return zeros == 0 ? 0 : (1ULL << zeros | pop(zeros)) - 1;
    }

    template <class Pointer>
    Pointer pop_place() {
      return reinterpret_cast<Pointer>(state_.at_place(pop(place_bits)));
    }

    template <class T>
    void restore(T* object) {
      restore_bytes(object, size_with_tail(*object));
    }

    template <class T>
    T load() {
      std::array<std::byte, sizeof(T)> bytes;
      pop_bytes(bytes.data(), sizeof(T));
      return std::bit_cast<T>(bytes);
    }

    void restore_part(std::size_t offset, std::size_t bytes) {
      restore_bytes(state_.at(offset), state_.extent(offset, bytes));
    }

    /// False if nothing was saved.
    bool restore_if_state() {
      const std::size_t bytes = pop_count();
      if (bytes != 0) restore_bytes(state_.at_place(pop(place_bits)), bytes);
      return bytes != 0;
    }

    [[gnu::noinline]] void restore_changes() {
      while (restore_if_state()) {
      }
    }

    /// After restore_changes(), for an operation that had watch_or_invert().
    template <class Operation, class Container>
    void invert(Container& container) {
      using Item = typename Container::value_type;
      if (pop(1) == 0) return;
      if constexpr (requires { Operation::lost(container); }) {
        alignas(Item) std::array<std::byte, sizeof(Item)> item;
        log_.note_restore(&container, sizeof(Item));
        pop_bytes(item.data(), sizeof(Item));
        Operation::undo(container, *reinterpret_cast<const Item*>(item.data()));
      } else {
        Operation::undo(container);
      }
    }

   private:
    void restore_bytes(void* address, std::size_t bytes) {
      log_.note_restore(address, bytes);
      pop_bytes(address, bytes);
    }

    void pop_bytes(void* address, std::size_t bytes) {
      for_each_word_back(bytes, [&](std::size_t at, std::size_t size) {
        store_word(static_cast<std::byte*>(address) + at,
                   size == 8 ? bits_.pop_word() : pop(8 * size), size);
      });
    }

    StateBytes<State> state_;
    const WordLog& log_;
    typename Bits::Reader bits_;
  };

 private:
  [[gnu::noinline]] void save_changes() {
    this->changes().settle([&](const void* address, const void* old, std::size_t bytes) {
      save_stretch(address, old, bytes);
    });
  }

  void save_stretch(const void* address, const void* old, std::size_t bytes) {
    save_bytes(old, bytes);
    push_place(address);
    push_count(bytes);
  }

  void save_bytes(const void* address, std::size_t bytes) {
    for_each_word(bytes, [&](std::size_t at, std::size_t size) {
      const std::uint64_t word = load_word(static_cast<const std::byte*>(address) + at, size);
      size == 8 ? bits_.push_word(word) : push(word, 8 * size);
    });
  }

  Bits bits_;
};

}  // namespace tw
