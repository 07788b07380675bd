#pragma once

#include <thread>

namespace tw {

inline void spin_once() {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

/// Spins at first, since another thread is usually about to act, and then lets others run.
inline void wait_a_little(unsigned waits) {
  if (waits >= 4096) return std::this_thread::yield();
  spin_once();
}

}  // namespace tw
