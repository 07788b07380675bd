// What the system did to a pass's threads while they were measured.
#pragma once

#include <csignal>
#include <cstdint>
#include <vector>

namespace tw {

struct Conditions {
  std::uint64_t page_faults = 0;  // of all threads
  double cpu_share = 1;           // of its waking time that the worst-off thread was on a CPU
  bool suspended = false;         // by a signal, or with the whole machine
  double others_seconds = 0;      // of CPU time that other programs had, on other CPUs
  double watched_seconds = 0;     // in which they had it
  double others_error = 0;        // by which Linux's sampling may overstate that CPU time
  double seconds_per_fault = 0;   // in a small page, just afterwards; 0 if there were few
};

/// Each thread calls prepare(), start() and stop() with its own number. Make it before the threads
/// start, since they must inherit its mask of signals.
class ConditionWatch {
 public:
  /// `threads` has the CPUs of each.
  explicit ConditionWatch(const std::vector<std::vector<unsigned>>& threads);
  ConditionWatch(const ConditionWatch&) = delete;
  ConditionWatch& operator=(const ConditionWatch&) = delete;
  ~ConditionWatch();

  void prepare(unsigned thread);
  void start(unsigned thread);
  void stop(unsigned thread);

  /// Leaves out time in which the thread chose to sleep, and so lost no CPU.
  void excuse(unsigned thread, double seconds) { usage_[thread].seconds += seconds; }

  Conditions conditions() const;

 private:
  /// Of one thread.
  struct Usage {
    double seconds = 0;
    double cpu_seconds = 0;
    double asleep_seconds = 0;  // with the whole machine
    std::uint64_t page_faults = 0;

    static Usage now();
  };

  double others_seconds_now() const;

  std::vector<unsigned> pinned_cpus_;  // empty if the threads may move
  std::vector<Usage> usage_;           // at the start, and then the difference
  sigset_t mask_before_{};
  bool continued_ = false;
  double others_seconds_ = 0;  // these two like `usage_`, but from prepare()
  double watched_seconds_ = 0;
};

}  // namespace tw
