#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "sim/drivers/driver.hpp"

namespace tw {

/// Lets a thread that has waited long leave its CPU to whatever it waits for. No other thread wakes
/// it, since a busy one would pay for each sleeper. Instead a nap is short beside the wait so far.
class Napper {
 public:
  /// Returns for how long the thread slept by choice. If it woke very late, it was kept from its
  /// CPU.
  Clock::duration nap_if_long_since(Clock::time_point start) {
    const Clock::time_point now = Clock::now();
    if (now - start < patience_) return {};
    const Clock::duration asked = std::min<Clock::duration>((now - start) / 4, longest_nap);
    std::this_thread::sleep_for(asked);
    const Clock::duration late = Clock::now() - now - asked;
    // Where threads wake late, one's nap must not be enough to send another to sleep, and so on.
    patience_ = std::clamp<Clock::duration>(2 * late, least_patience, most_patience);
    return asked + std::min<Clock::duration>(late, least_patience);
  }

 private:
  static constexpr std::chrono::microseconds least_patience{250};
  static constexpr std::chrono::milliseconds most_patience{2};
  static constexpr std::chrono::milliseconds longest_nap{5};

  Clock::duration patience_ = least_patience;
};

}  // namespace tw
