// The linker's --wrap sends some of a module's calls here. A program has no such option, so there
// the real functions are missing, and these are never called.
#include <unistd.h>

#include <atomic>

#include "sim/core/routing.hpp"

// The compiler and the linker fix these names.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {

[[gnu::weak, noreturn]] void __real_exit(int status);
[[gnu::weak]] int __real___cxa_guard_acquire(void* guard);
[[gnu::weak]] void __real___cxa_guard_release(void* guard);
[[gnu::weak]] void __real___cxa_guard_abort(void* guard);

/// The program hears of the first call of exit(), and says where the model made it. A second thread
/// would end the process with its own status, before the first had been heard.
[[noreturn]] void __wrap_exit(int status) {
  static constinit std::atomic<bool> is_ending{false};  // relaxed: it guards no data
  if (!is_ending.exchange(true, std::memory_order_relaxed)) __real_exit(status);
  while (true) pause();
}

[[noreturn]] void __wrap__exit(int status) { __wrap_exit(status); }
[[noreturn]] void __wrap__Exit(int status) { __wrap_exit(status); }
[[noreturn]] void __wrap_quick_exit(int status) { __wrap_exit(status); }

/// A static local may be set up during a handler, but it outlives the run. So its memory must not
/// come from the LP's heap.
int __wrap___cxa_guard_acquire(void* guard) {
  const int must_set_up = __real___cxa_guard_acquire(guard);
  if (must_set_up != 0) ++twstudy_routing()->pauses;
  return must_set_up;
}

void __wrap___cxa_guard_release(void* guard) {
  --twstudy_routing()->pauses;
  __real___cxa_guard_release(guard);
}

void __wrap___cxa_guard_abort(void* guard) {
  --twstudy_routing()->pauses;
  __real___cxa_guard_abort(guard);
}

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
