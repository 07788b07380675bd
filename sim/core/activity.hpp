#pragma once

#include <cstdint>
#include <optional>

#include "twstudy/detail/event.hpp"

namespace tw {

/// Which of the model's code a thread is in. Only that thread uses it, but also from signal
/// handlers, so that they can say where a crash or an endless loop is.
class Activity {
 public:
  enum class Handler : std::uint32_t { forward, init, undo, commit };

  struct Call {
    Handler handler;
    LpId lp;
    double time;

    friend bool operator==(const Call&, const Call&) = default;
  };

  /// The thread is in the call for as long as this lives. Calls do not nest.
  class [[maybe_unused]] In {
   public:
    [[gnu::always_inline]] In(Activity& activity, const Call& call) : activity_(activity) {
      activity_.time_ = call.time;
      activity_.place_ = std::uint64_t{static_cast<std::uint32_t>(call.handler)} << 32 | call.lp;
      keep_order();
    }
    In(const In&) = delete;
    In& operator=(const In&) = delete;
    [[gnu::always_inline]] ~In() {
      keep_order();
      activity_.place_ = nowhere;
    }

   private:
    /// As std::atomic_signal_fence, which in a traced module would be a call.
    [[gnu::always_inline]] static void keep_order() { asm volatile("" ::: "memory"); }

    Activity& activity_;
  };

  std::optional<Call> call() const {
    const std::uint64_t place = place_;
    if (place == nowhere) return std::nullopt;
    return Call{static_cast<Handler>(place >> 32), static_cast<LpId>(place), time_};
  }

 private:
  static constexpr std::uint64_t nowhere = ~std::uint64_t{0};

  volatile std::uint64_t place_ = nowhere;  // the handler and the LP
  volatile double time_ = 0;
};

}  // namespace tw
