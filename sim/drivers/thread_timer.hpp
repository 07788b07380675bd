#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <ctime>
#include <optional>

#ifndef sigev_notify_thread_id  // older C libraries lack the name
#define sigev_notify_thread_id _sigev_un._tid
#endif

namespace tw {

/// While it lives, the thread that made it gets the signal at each multiple of the period on the
/// clock. So on one clock all threads stop together, and none has to wait for another's signal.
class ThreadTimer {
 public:
  ThreadTimer(clockid_t clock, int signal, std::chrono::nanoseconds period) {
    sigevent tick{};
    tick.sigev_notify = SIGEV_THREAD_ID;
    tick.sigev_signo = signal;
    tick.sigev_notify_thread_id = static_cast<pid_t>(syscall(SYS_gettid));
    if (timer_t timer{}; timer_create(clock, &tick, &timer) == 0) {
      const itimerspec times{spec_of(period), spec_of((now_on(clock) / period + 1) * period)};
      timer_settime(timer_.emplace(timer), TIMER_ABSTIME, &times, nullptr);
    }
  }
  ThreadTimer(const ThreadTimer&) = delete;
  ThreadTimer& operator=(const ThreadTimer&) = delete;
  ~ThreadTimer() {
    if (timer_) timer_delete(*timer_);
  }

  /// False if the system gave no timer.
  bool ticks() const { return timer_.has_value(); }

  static std::chrono::nanoseconds now_on(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
  }

 private:
  static timespec spec_of(std::chrono::nanoseconds time) {
    return {time.count() / std::nano::den, time.count() % std::nano::den};
  }

  std::optional<timer_t> timer_;
};

}  // namespace tw
