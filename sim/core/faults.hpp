#pragma once

#include <string>
#include <vector>

#include "sim/core/activity.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// A handler's error. It may come from a state that no sequential run would reach, so it ends the
/// run only if its event commits.
struct Fault {
  Key key;
  LpId lp;
  bool threw;  // the handler did not complete
  std::string message;
};

/// The faults of a PE's uncommitted events.
class Faults {
 public:
  bool any() const { return any_; }

  /// The fault with the least key. There must be one.
  const Fault& first() const { return faults_.back(); }

  /// For a call that has returned with Outbox::needs_care. It does the extra work of an event, and
  /// takes a bad send as the fault of `lp`'s `event`, or of its `init` if that is null.
  void finish_call(Activity& activity, Outbox& outbox, LpId lp, const EventHeader* event);

  /// `lp`'s event `key` has sent an event that is sooner than the least delay allows.
  [[gnu::cold]] void add_early_send(LpId lp, const Key& key, const EventHeader& sent,
                                    double least_delay);

  /// Takes the exception being handled as the event's fault, unless a bad send came before it.
  /// Rethrows OutOfMachineMemory, which is not the model's fault.
  [[gnu::cold]] void add_exception(Outbox& outbox, LpId lp, const Key& key);

  /// Forgets the fault of an event that is being undone. True if it had one and threw.
  bool withdraw(LpId lp, const Key& key);

 private:
  void add(LpId lp, const Key& key, bool threw, const std::string& what);

  std::vector<Fault> faults_;  // latest first
  bool any_ = false;           // quicker to ask, at every event
};

/// Of `lp`'s `event`, or of its `init` if that is null.
[[gnu::always_inline]] inline Key key_of_call(LpId lp, const EventHeader* event) {
  return event != nullptr ? event->key : Key::of_init(lp);
}

/// Runs `handler`, which is the model's `forward` for the event, or its `init` if that is null.
/// What goes wrong in it becomes a fault. Returns true for a plain call, which has no fault and
/// needed no care.
template <class Handler>
[[gnu::always_inline]] inline bool run_handler(Activity& activity, Faults& faults, Outbox& outbox,
                                               LpId lp, const EventHeader* event, Handler handler) {
  using enum Activity::Handler;
  activity.begin({event != nullptr ? forward : init, lp, 0}, Phase::handler, event);
  try {
    handler();
  } catch (...) {
    activity.enter(Phase::pending);
    faults.add_exception(outbox, lp, key_of_call(lp, event));
    return false;
  }
  activity.enter(Phase::pending);
  if (outbox.needs_care) [[unlikely]] {
    faults.finish_call(activity, outbox, lp, event);
    return false;
  }
  return true;
}

/// Such as "LP 3 at time 1.5".
std::string place_text(LpId lp, const Key& key);

/// Throws a RunError for the exception being handled, which came from a commit handler.
[[noreturn]] void fail_commit(LpId lp, const Key& key);

/// Throws OverMemoryLimit. The bytes may be those of the LPs' containers too.
[[noreturn]] void fail_memory_limit(std::uint64_t pending_bytes, std::uint64_t limit, double time,
                                    bool with_containers = false);

/// Of the exception in hand, to follow the LP and the time. It throws OutOfMachineMemory again.
std::string exception_text();

}  // namespace tw
