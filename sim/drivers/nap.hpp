#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "sim/drivers/driver.hpp"

namespace tw {

/// For how long a thread sleeps that has `waited` so long for others. No other thread wakes it,
/// since a busy one would pay for each sleeper.
///
/// The thread that it waits for may have lost its CPU for a time slice. When that one is back, it
/// must outlast the nap without one of its own, or it would lose its CPU again.
constexpr Clock::duration nap_after(Clock::duration waited) {
  using std::chrono::milliseconds;
  if (waited < milliseconds(2)) return {};
  return std::min<Clock::duration>(waited / 16, milliseconds(5));
}

/// Returns for how long the thread slept by choice. If it woke very late, it was kept from its CPU.
inline Clock::duration nap_if_long_since(Clock::time_point start) {
  const Clock::time_point now = Clock::now();
  const Clock::duration asked = nap_after(now - start);
  if (asked == Clock::duration::zero()) return {};
  std::this_thread::sleep_for(asked);
  return std::min<Clock::duration>(Clock::now() - now, asked + std::chrono::microseconds(250));
}

}  // namespace tw
