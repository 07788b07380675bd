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

  /// Takes the outbox's bad send as the fault of `lp`'s event `key`.
  [[gnu::cold]] void add_bad_send(Outbox& outbox, LpId lp, const Key& key);

  /// Takes the exception being handled as that fault, unless a bad send came before it.
  /// Rethrows OutOfMachineMemory, which is not the model's fault.
  [[gnu::cold]] void add_exception(Outbox& outbox, LpId lp, const Key& key);

  /// Forgets the fault of an event that is being undone. True if it had one and threw.
  bool withdraw(LpId lp, const Key& key);

 private:
  void add(LpId lp, const Key& key, bool threw, const std::string& what);

  std::vector<Fault> faults_;  // latest first
  bool any_ = false;           // quicker to ask, at every event
};

/// Runs `handler`, which is the model's `which`, and turns what goes wrong in it into a fault.
template <class Handler>
[[gnu::always_inline]] inline void run_handler(Activity& activity, Activity::Handler which,
                                               Faults& faults, Outbox& outbox, LpId lp,
                                               const Key& key, Handler handler) {
  try {
    const Activity::In call(activity, {which, lp, key.time});
    handler();
  } catch (...) {
    faults.add_exception(outbox, lp, key);
  }
  if (outbox.bad_send) [[unlikely]] {
    faults.add_bad_send(outbox, lp, key);
  }
}

/// Such as "LP 3 at time 1.5".
std::string place_text(LpId lp, const Key& key);

/// Throws a RunError for the exception being handled, which came from a commit handler.
[[noreturn]] void fail_commit(LpId lp, const Key& key);

/// Throws OverMemoryLimit. The bytes may be those of the LPs' containers too.
[[noreturn]] void fail_memory_limit(std::uint64_t pending_bytes, std::uint64_t limit, double time,
                                    bool with_containers = false);

}  // namespace tw
