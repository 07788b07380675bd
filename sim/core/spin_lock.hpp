#pragma once

#include <atomic>
#include <cstdint>

#include "base/waiting.hpp"

namespace tw {

/// Its holder waits for nothing, and never takes a second. Unlike a mutex, it puts no thread to
/// sleep.
class SpinLock {
 public:
  /// Acquires what the last unlock() released.
  void lock() {
    for (unsigned waits = 0; held_.exchange(1, std::memory_order_acquire) != 0;) {
      while (held_.load(std::memory_order_relaxed) != 0) wait_a_little(waits++);
    }
  }

  void unlock() { held_.store(0, std::memory_order_release); }

 private:
  std::atomic<std::uint32_t> held_{0};
};

}  // namespace tw
