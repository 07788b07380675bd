#pragma once

#include <csignal>
#include <functional>
#include <memory>
#include <optional>

#include "sim/core/activity.hpp"
#include "sim/drivers/thread_timer.hpp"

namespace tw {

/// Watches the model's code on the thread that made it. If that code crashes, it says where on
/// standard error, and ends the process with status 1. If one call goes on and on, it warns once.
/// A crash anywhere else takes its usual course.
class Watchdog {
 public:
  /// Whether events may run before their turn.
  enum class Order { sequential, speculative };

  explicit Watchdog(Order order);
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog();

  static Order order_if(bool runs_ahead) {
    return runs_ahead ? Order::speculative : Order::sequential;
  }

  Activity& activity() { return activity_; }

  /// Runs the program's `main`. If the model ends the process before that returns, this says where,
  /// and makes the status 1.
  static int forbid_exit(const std::function<int()>& main);

 private:
  static void on_crash(int signal, siginfo_t* info, void*);
  static void on_tick(int);
  static void on_exit_call(int status, void* is_done);

  bool may_be_ahead(const Activity::Call& call) const;
  const char* remedy_if_ahead(const Activity::Call& call, const char* otherwise) const;

  Order order_;
  Activity activity_;
  std::unique_ptr<char[]> stack_;  // for signal handlers, since the thread's own may be full
  stack_t stack_before_{};
  std::optional<ThreadTimer> timer_;  // ticks each second of the thread's CPU time

  std::optional<Activity::Call> last_seen_;
  unsigned ticks_ = 0;  // since then
  bool warned_ = false;
};

}  // namespace tw
