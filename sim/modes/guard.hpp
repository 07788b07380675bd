#pragma once

#include <cstddef>

#include "sim/errors.hpp"
#include "sim/kernel/lps.hpp"

namespace tw {

/// Reverse code cannot undo a handler that threw part-way. If a rollback needs that, the run starts
/// again guarded: the state is copied before each event, and put back if the handler throws.
template <class State>
class Guard {
 public:
  explicit Guard(bool on) : on_(on) {}

  template <class Handler>
  [[gnu::always_inline]] void run(State& state, Handler handler) {
    if (on_) [[unlikely]] {
      copy_state<State>(&before_, &state, sizeof before_);
    }
    try {
      handler();
    } catch (...) {
      if (on_) copy_state<State>(&state, &before_, sizeof before_);
      throw;
    }
  }

  /// Whether reverse code is to undo an event. Throws NeedsGuard.
  bool must_reverse(bool threw) const {
    if (threw && !on_) throw NeedsGuard();
    return !threw;
  }

  std::size_t bytes_per_event() const { return on_ ? sizeof before_ : 0; }

 private:
  bool on_;
  State before_{};
};

}  // namespace tw
