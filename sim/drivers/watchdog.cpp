#include "sim/drivers/watchdog.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <mutex>

namespace tw {
namespace {

constexpr unsigned long_call_seconds = 5;
constexpr std::size_t signal_stack_bytes = 256 << 10;

struct Crash {
  int signal;
  const char* cause;
  struct sigaction before {};
};

// A signal handler can reach only globals.
thread_local Watchdog* watchdog_here = nullptr;
std::array<Crash, 5> crashes{{{SIGABRT, "an abort, as from a failed assert"},
                              {SIGSEGV, "a segmentation fault, from a bad pointer or a full stack"},
                              {SIGBUS, "a bus error, from a bad pointer"},
                              {SIGFPE, "an arithmetic error, such as a division by zero"},
                              {SIGILL, "an illegal instruction, as from undefined behaviour"}}};

const char* where_in(Activity::Handler handler) {
  constexpr std::array places{"in forward", "in init", "while its event was undone",
                              "in commit",  "in main", "in final"};
  return places[static_cast<std::size_t>(handler)];
}

/// Allocates nothing and takes no lock.
template <class... Args>
void say_from_signal(fmt::format_string<Args...> format, Args&&... args) {
  const int error = errno;
  std::array<char, 512> line{'\r'};  // over a line of progress
  char* const begin = line.data() + (isatty(STDERR_FILENO) != 0 ? 1 : 0);
  const char* end =
      fmt::format_to_n(begin, line.size() - 1, format, std::forward<Args>(args)...).out;
  [[maybe_unused]] const auto written = write(STDERR_FILENO, line.data(), end - line.data());
  errno = error;
}

}  // namespace

Watchdog::Watchdog(Order order) : order_(order), stack_(new char[signal_stack_bytes]) {
  static std::once_flag installed;
  std::call_once(installed, [] {
    struct sigaction action {};
    action.sa_handler = on_tick;
    action.sa_flags = SA_ONSTACK | SA_RESTART;
    sigaction(SIGVTALRM, &action, nullptr);
    action.sa_sigaction = on_crash;
    action.sa_flags = SA_ONSTACK | SA_SIGINFO;
    for (Crash& crash : crashes) sigaction(crash.signal, &action, &crash.before);
  });
  const stack_t stack{.ss_sp = stack_.get(), .ss_flags = 0, .ss_size = signal_stack_bytes};
  sigaltstack(&stack, &stack_before_);
  watchdog_here = this;
  timer_.emplace(CLOCK_THREAD_CPUTIME_ID, SIGVTALRM, std::chrono::seconds(1));
}

Watchdog::~Watchdog() {
  timer_.reset();
  watchdog_here = nullptr;
  sigaltstack(&stack_before_, nullptr);
}

bool Watchdog::may_be_ahead(const Activity::Call& call) const {
  return order_ == Order::speculative && call.handler == Activity::Handler::forward;
}

const char* Watchdog::remedy_if_ahead(const Activity::Call& call, const char* otherwise) const {
  return may_be_ahead(call)
             ? "the event had not committed, so it may have run too early. If --mode seq runs, "
               "throw an exception in that state, which a rollback takes back"
             : otherwise;
}

int Watchdog::forbid_exit(const std::function<int()>& main) {
  static bool is_done = false;
  on_exit(on_exit_call, &is_done);
  const int status = main();
  is_done = true;
  return status;
}

void Watchdog::on_exit_call(int status, void* is_done) {
  if (*static_cast<const bool*>(is_done)) return;
  constexpr const char* remedy = "to stop a run, throw an exception, or send no more events";
  std::fflush(nullptr);
  if (const auto call = watchdog_here != nullptr ? watchdog_here->activity_.call() : std::nullopt) {
    say_from_signal("twstudy: LP {} at time {} called exit({}) {}; {}\n", call->lp, call->time,
                    status, where_in(call->handler), watchdog_here->remedy_if_ahead(*call, remedy));
  } else {
    say_from_signal("twstudy: the model or a library called exit({}) before the run was done; {}\n",
                    status, remedy);
  }
  std::_Exit(1);
}

void Watchdog::on_crash(int signal, siginfo_t* info, void*) {
  const Crash& crash = *std::ranges::find(crashes, signal, &Crash::signal);
  const auto call = watchdog_here != nullptr ? watchdog_here->activity_.call() : std::nullopt;
  const bool was_sent = info->si_code <= 0;
  if (!call || (was_sent && info->si_pid != getpid())) {
    sigaction(signal, &crash.before, nullptr);
    if (was_sent) raise(signal);
    return;  // and the instruction faults again
  }
  if (call->handler == Activity::Handler::main) {
    say_from_signal(
        "twstudy: rank {} crashed in main, with {}; check the program's arguments, or run "
        "the same command in a debugger\n",
        call->lp, crash.cause);
    std::_Exit(1);
  }
  say_from_signal(
      "twstudy: LP {} at time {} crashed {}, with {}; {}\n", call->lp, call->time,
      where_in(call->handler), crash.cause,
      watchdog_here->remedy_if_ahead(*call, "run the same command in a debugger to find the line"));
  std::_Exit(1);
}

void Watchdog::on_tick(int) {
  Watchdog* const self = watchdog_here;
  if (self == nullptr || self->warned_) return;
  const auto call = self->activity_.call();
  self->ticks_ = call && call == self->last_seen_ ? self->ticks_ + 1 : 0;
  self->last_seen_ = call;
  if (!call || call->handler == Activity::Handler::main || self->ticks_ < long_call_seconds) return;
  self->warned_ = true;
  say_from_signal(
      "twstudy: warning: LP {} at time {} has spent over {} s {}, and may never end; {}press "
      "Ctrl-C twice to stop\n",
      call->lp, call->time, long_call_seconds, where_in(call->handler),
      self->may_be_ahead(*call)
          ? "the event has not committed, so it may have run too early; try --mode seq, and "
          : "");
}

}  // namespace tw
