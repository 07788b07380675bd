#include "experiments/host/conditions.hpp"

#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>

#include "base/clock.hpp"
#include "counters/small_pages.hpp"
#include "experiments/host/host.hpp"

namespace tw {
namespace {

constexpr std::size_t timed_faults = 128;

/// A virtual machine may take many times as long as real hardware does.
double seconds_per_fault() try {
  const SmallPages memory(timed_faults * small_page_size());
  const double start = seconds_on(CLOCK_THREAD_CPUTIME_ID);
  for (std::size_t page = 0; page < timed_faults; ++page)
    *static_cast<void* volatile*>(memory.at(page * small_page_size())) = nullptr;
  return (seconds_on(CLOCK_THREAD_CPUTIME_ID) - start) / timed_faults;
} catch (const std::bad_alloc&) {
  return 0;
}

sigset_t only_sigcont() {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGCONT);
  return set;
}

/// Whether the process was continued since the last call. A stop cannot be caught, but SIGCONT ends
/// it even while that signal is blocked, and then stays pending.
bool take_sigcont() {
  const sigset_t set = only_sigcont();
  const timespec at_once{};
  return sigtimedwait(&set, nullptr, &at_once) == SIGCONT;
}

}  // namespace

ConditionWatch::Usage ConditionWatch::Usage::now() {
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  const double seconds = seconds_on(CLOCK_MONOTONIC);
  const double since_boot = seconds_on(CLOCK_BOOTTIME);
  return {seconds, seconds_on(CLOCK_THREAD_CPUTIME_ID), since_boot - seconds,
          static_cast<std::uint64_t>(usage.ru_minflt + usage.ru_majflt)};
}

ConditionWatch::ConditionWatch(const std::vector<std::vector<unsigned>>& threads)
    : usage_(threads.size()) {
  for (const std::vector<unsigned>& own : threads) {
    if (own.size() == 1) pinned_cpus_.push_back(own.front());
  }
  const sigset_t set = only_sigcont();
  pthread_sigmask(SIG_BLOCK, &set, &mask_before_);
}

ConditionWatch::~ConditionWatch() { pthread_sigmask(SIG_SETMASK, &mask_before_, nullptr); }

/// Linux samples each CPU's time, so it is more exact to leave our CPUs out than to take our time
/// off.
double ConditionWatch::others_seconds_now() const {
  return busy_seconds_beside(pinned_cpus_) -
         (pinned_cpus_.empty() ? seconds_on(CLOCK_PROCESS_CPUTIME_ID) : 0);
}

void ConditionWatch::prepare(unsigned thread) {
  if (thread != 0) return;
  others_seconds_ = others_seconds_now();
  watched_seconds_ = seconds_on(CLOCK_MONOTONIC);
}

void ConditionWatch::start(unsigned thread) {
  if (thread == 0) take_sigcont();
  usage_[thread] = Usage::now();
}

void ConditionWatch::stop(unsigned thread) {
  const Usage end = Usage::now();
  Usage& usage = usage_[thread];
  usage = {end.seconds - usage.seconds, end.cpu_seconds - usage.cpu_seconds,
           end.asleep_seconds - usage.asleep_seconds, end.page_faults - usage.page_faults};
  if (thread != 0) return;
  continued_ = take_sigcont();
  others_seconds_ = others_seconds_now() - others_seconds_;
  watched_seconds_ = seconds_on(CLOCK_MONOTONIC) - watched_seconds_;
}

Conditions ConditionWatch::conditions() const {
  Conditions found{0, 1, continued_, others_seconds_, watched_seconds_};
  // It counts a CPU's time in hundredths of a second.
  found.others_error =
      0.035 + (pinned_cpus_.empty() ? 0.01 * static_cast<double>(usage_.size()) : 0);
  for (const Usage& usage : usage_) {
    found.page_faults += usage.page_faults;
    if (usage.seconds > 0)
      found.cpu_share = std::min(found.cpu_share, usage.cpu_seconds / usage.seconds);
    found.suspended = found.suspended || usage.asleep_seconds > 1;
  }
  if (found.page_faults > timed_faults) found.seconds_per_fault = seconds_per_fault();
  return found;
}

}  // namespace tw
