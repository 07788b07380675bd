// The hooks that make a real pass take samples: on a timer, or as a counter overflows.
#pragma once

#include <mutex>
#include <span>
#include <vector>

#include "counters/hardware/backend.hpp"
#include "experiments/profile/sampler.hpp"

namespace tw {

/// For one pass. Each thread has a Sampler.
class Sampling : public ThreadHooks {
 public:
  Sampling(const Kinds& kinds, std::size_t threads) : kinds_(kinds), threads_(threads) {}

  void start(unsigned thread) override;
  void stop(unsigned thread) override;

  /// Of all threads, once the pass is over.
  Costs costs() const;

 protected:
  const Kinds& kinds_;
  std::vector<Costs> threads_;
};

/// Its costs are nanoseconds. A thread that has no timer throws RunError.
class TimeSampling final : public Sampling {
 public:
  TimeSampling(const Kinds& kinds, std::size_t threads, const Settings& settings);

  std::unique_ptr<StepWatcher> watch(unsigned thread, Simulation& simulation,
                                     Activity& activity) override;
  void start(unsigned thread) override;
  void stop(unsigned thread) override;

  /// Once the pass is over.
  Tracks tracks() const;

 private:
  class Ticking;

  std::chrono::nanoseconds period_;
  double end_time_;
  Tracks tracks_;
  std::vector<double> ends_;  // by thread
  std::once_flag begun_;
  Clock::time_point origin_;  // when the first thread began
};

/// Its costs are counts of the sum of the events. A thread that cannot sample throws CounterError.
class CountSampling final : public Sampling {
 public:
  CountSampling(const Kinds& kinds, std::size_t threads, const CounterBackend& backend,
                std::vector<CounterEvent> events, std::uint64_t period)
      : Sampling(kinds, threads),
        backend_(backend),
        events_(std::move(events)),
        period_(period),
        totals_(threads) {}

  std::unique_ptr<StepWatcher> watch(unsigned thread, Simulation& simulation,
                                     Activity& activity) override;
  void start(unsigned thread) override;
  void stop(unsigned thread) override;

  /// What the counters themselves read, once the pass is over.
  double counted() const;

 private:
  class Overflowing;

  const CounterBackend& backend_;
  std::vector<CounterEvent> events_;
  std::uint64_t period_;
  std::vector<double> totals_;  // by thread
};

}  // namespace tw
