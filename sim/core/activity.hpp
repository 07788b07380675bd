#pragma once

#include <cstdint>
#include <optional>

#include "sim/core/phase.hpp"
#include "twstudy/detail/event.hpp"

namespace tw {

/// Hears of the rollbacks on one thread.
class RollbackListener {
 public:
  /// The LP's events from that key on are undone.
  virtual void undone(LpId lp, const detail::Key& from) = 0;

  /// The event with the key `cause`, or its anti-message, makes the LP undo so many `events`.
  virtual void blame(const detail::Key& cause, LpId lp, std::uint64_t events) = 0;

 protected:
  ~RollbackListener() = default;
};

/// What a thread is doing: its phase, and which of the model's code it is in. Only that thread uses
/// it, but also from signal handlers, which say where a crash or an endless loop is, and take the
/// samples of a profile. Every pass keeps it, so a profiled pass runs the code that is timed.
class Activity {
 public:
  enum class Handler : std::uint8_t {
    forward,
    init,
    undo,
    commit,
    main,
    final
  };  // the last two in a ROSS program

  struct Call {
    Handler handler;
    LpId lp;
    double time;

    friend bool operator==(const Call&, const Call&) = default;
  };

  /// For a call that undoes or commits. The thread is in it for as long as this lives, and then
  /// stays in its phase.
  class [[maybe_unused]] In {
   public:
    In(Activity& activity, const Call& call, const detail::EventHeader* event = nullptr)
        : activity_(activity),
          phase_(call.handler == Handler::undo ? Phase::undoing : Phase::fossils) {
      activity.begin(call, phase_, event);
    }
    In(const In&) = delete;
    In& operator=(const In&) = delete;
    ~In() { activity_.enter(phase_); }

   private:
    Activity& activity_;
    Phase phase_;
  };

  /// While one lives the thread is in the phase, and then in the one before. Not within a call.
  class [[maybe_unused]] During {
   public:
    During(Activity& activity, Phase phase) : activity_(activity), before_(activity.phase()) {
      activity.enter(phase);
    }
    During(const During&) = delete;
    During& operator=(const During&) = delete;
    ~During() { activity_.enter(before_); }

   private:
    Activity& activity_;
    Phase before_;
  };

  /// The thread is in the call until it enters a phase. Calls do not nest. `event` is the one that
  /// the call is for, if that is at hand.
  [[gnu::always_inline]] void begin(const Call& call, Phase phase,
                                    const detail::EventHeader* event) {
    event_ = event;
    if (event == nullptr) time_ = call.time;
    move_to(place_of(call.handler, phase, call.lp));
  }

  /// For the start of a forward call.
  template <class Code>
  [[gnu::always_inline]] void while_saving(Code code) {
    note(saves_, true, Phase::saving);
    code();
    note(saves_, false, Phase::handler);
  }

  [[gnu::always_inline]] void enter(Phase phase) { move_to(place_of(phase)); }

  Phase phase() const {
    const Phase noted = phase_at(place_);
    return noted == Phase::handler && saves_ ? Phase::saving : noted;
  }

  std::optional<Call> call() const {
    const std::uint64_t place = place_;
    if (!is_call(place)) return std::nullopt;
    return Call{static_cast<Handler>(place >> 40), static_cast<LpId>(place),
                event_ != nullptr ? event_->key.time : time_};
  }

  /// That of the call, if the thread is in one. It may be null.
  const detail::EventHeader* event() const { return event_; }

  RollbackListener* listener = nullptr;

 private:
  // A place is one word, and the usual ones take one instruction to store.
  static constexpr std::uint64_t place_of(Handler handler, Phase phase, LpId lp) {
    return static_cast<std::uint64_t>(handler) << 40 | static_cast<std::uint64_t>(phase) << 32 | lp;
  }
  static constexpr std::uint64_t place_of(Phase phase) {
    return ~static_cast<std::uint64_t>(phase);
  }
  static constexpr bool is_call(std::uint64_t place) { return place >> 63 == 0; }
  static constexpr Phase phase_at(std::uint64_t place) {
    return static_cast<Phase>(is_call(place) ? place >> 32 : ~place);
  }

  [[gnu::always_inline]] void move_to(std::uint64_t place) { note(place_, place, phase_at(place)); }

  /// The fences are as std::atomic_signal_fence, which in a traced module would be a call.
  template <class T>
  [[gnu::always_inline]] static void note(volatile T& member, T value,
                                          [[maybe_unused]] Phase entered) {
    asm volatile("" ::: "memory");
    member = value;
#ifdef TWSTUDY_TRACING
    tw_hook_phase(entered);
#endif
    asm volatile("" ::: "memory");
  }

  volatile std::uint64_t place_ = place_of(Phase::waiting);
  const detail::EventHeader* volatile event_ = nullptr;
  volatile double time_ = 0;  // if there is no event
  volatile bool saves_ = false;
};

}  // namespace tw
