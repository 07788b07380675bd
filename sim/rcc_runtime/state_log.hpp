#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "sim/rcc_runtime/state_bytes.hpp"
#include "sim/rcc_runtime/word_log.hpp"

namespace tw {

/// One event's view of the log of mode iss. An entry is a place in the state, and the old value.
/// Its last word is
///
///     old value (32 bits) | size, 1 to 4 (3 bits) | place (29 bits)
///
/// or, after the words of a longer value, the same with its length and a size of 0. In a state with
/// containers a place has 48 bits, so every value counts as longer, and its length has 16 bits.
template <class State>
class StateLog : public StateBytes<State> {
  static constexpr bool has_short_entries = !OwnsMemory<State>;
  static constexpr unsigned place_bits = has_short_entries ? 29 : StateBytes<State>::place_bits;
  static constexpr unsigned length_shift = has_short_entries ? 32 : place_bits;
  static_assert(sizeof(State) <= 1U << 29, "mode iss needs a State of at most 512 MiB");

 public:
  StateLog(State& state, WordLog& log, Changes* changes = nullptr)
      : StateBytes<State>(state, changes), log_(log) {}

  template <class T>
  void save(const T* object) {
    save(object, size_with_tail(*object));
  }

  void save(const void* address, std::size_t bytes) {
    const auto* const begin = static_cast<const std::byte*>(address);
    add(begin, begin, bytes);
  }

  void save_part(std::size_t offset, std::size_t bytes) {
    save(this->at(offset), this->extent(offset, bytes));
  }

  void save_if_state(const void* address, std::size_t bytes) {
    if (this->holds(address)) save(address, bytes);
  }

  /// Most operations at the end of a sequence move one pointer, and that needs no watching.
  template <class Operation, class Container, class... Arguments>
  void watch(const Container& container, const Arguments&... arguments) {
    if constexpr (container_bytes::are_predicted<State> &&
                  requires { Operation::moved(container); }) {
      if (Operation::has_inverse(container) && this->holds(&container)) {
        save(&Operation::moved(container), sizeof(void*));
        if constexpr (requires { Operation::lost(container); })
          save(std::addressof(Operation::lost(container)), sizeof(typename Container::value_type));
        return;
      }
    }
    StateBytes<State>::template watch<Operation>(container, arguments...);
  }

  void settle() {
    if (this->changes().any()) add_changes();
  }

  /// Writes back the entries between two indices, newest first.
  void restore(std::uint64_t begin, std::uint64_t end) const {
    while (end != begin) {
      const std::uint64_t last = log_[--end];
      std::byte* address = this->at_place(last % (1ULL << place_bits));
      if (const std::size_t size = has_short_entries ? last >> place_bits & 7 : 0) {
        log_.note_restore(address, size);
        store_word(address, last >> 32, size);
        continue;
      }
      log_.note_restore(address, last >> length_shift);
      for_each_word_back(last >> length_shift, [&](std::size_t at, std::size_t size) {
        store_word(address + at, log_[--end], size);
      });
    }
  }

 private:
  [[gnu::noinline]] void add_changes() {
    this->changes().settle([&](const std::byte* address, const std::byte* old, std::size_t bytes) {
      add(address, old, bytes);
    });
  }

  void add(const std::byte* address, const std::byte* old, std::size_t bytes) {
    if constexpr (has_short_entries) {
      if (bytes > 4) return add_long(address, old, bytes);
      log_.push(load_word(old, bytes) << 32 | bytes << place_bits | this->place_of(address));
    } else {
      constexpr std::size_t longest = 1 << 15;
      for (std::size_t at = 0; at < bytes; at += longest)
        add_long(address + at, old + at, std::min(longest, bytes - at));
    }
  }

  void add_long(const std::byte* address, const std::byte* old, std::size_t bytes) {
    for_each_word(bytes,
                  [&](std::size_t at, std::size_t size) { log_.push(load_word(old + at, size)); });
    log_.push(bytes << length_shift | this->place_of(address));
  }

  WordLog& log_;
};

}  // namespace tw
