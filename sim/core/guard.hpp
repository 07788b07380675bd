#pragma once

#include <cstddef>
#include <memory_resource>
#include <utility>

#include "base/errors.hpp"
#include "sim/core/state_memory.hpp"

namespace tw {

/// Reverse code cannot undo a handler that threw part-way. If a rollback needs that, the run starts
/// again guarded: the state is copied before each event, and put back if the handler throws.
template <class State, class Copier = StateMemory<State>>
class Guard {
 public:
  /// `bytes` are those of a state with its tail.
  Guard(std::pmr::memory_resource& memory, bool on, std::size_t bytes, Copier copier = {})
      : bytes_(on ? bytes : 0),
        before_(on ? memory.allocate(Copier::room_for_copy(bytes)) : nullptr),
        copier_(std::move(copier)) {}

  template <class Handler>
  [[gnu::always_inline]] void run(State& state, Handler handler) {
    if (before_ != nullptr) [[unlikely]] {
      copier_.save(before_, state, bytes_);
    }
    try {
      handler();
    } catch (...) {
      if (before_ != nullptr) copier_.restore(state, before_, bytes_);
      discard();
      throw;
    }
    discard();
  }

  /// Whether reverse code is to undo an event. Throws NeedsGuard.
  bool must_reverse(bool threw) const {
    if (threw && before_ == nullptr) throw NeedsGuard();
    return !threw;
  }

  std::size_t bytes_per_event() const { return bytes_; }

 private:
  void discard() {
    if (before_ != nullptr) copier_.discard(before_);
  }

  std::size_t bytes_;
  void* before_;
  [[no_unique_address]] Copier copier_;
};

}  // namespace tw
