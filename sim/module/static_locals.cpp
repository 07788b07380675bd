// A static local may be set up during a handler, but it outlives the run. So its memory must not
// come from the LP's heap. The linker's --wrap sends the calls that surround the set-up here.
#include "sim/core/routing.hpp"

// The compiler and the linker fix these names.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {

int __real___cxa_guard_acquire(void* guard);
void __real___cxa_guard_release(void* guard);
void __real___cxa_guard_abort(void* guard);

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
