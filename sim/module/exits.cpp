// The program hears of the first call of exit(), and says where the model made it. The linker's
// --wrap sends each way of ending the process here.
#include <unistd.h>

#include <atomic>

// The linker fixes these names.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {

[[noreturn]] void __real_exit(int status);

/// A second thread would end the process with its own status, before the first had been heard.
[[noreturn]] void __wrap_exit(int status) {
  static constinit std::atomic<bool> is_ending{false};  // relaxed: it guards no data
  if (!is_ending.exchange(true, std::memory_order_relaxed)) __real_exit(status);
  while (true) pause();
}

[[noreturn]] void __wrap__exit(int status) { __wrap_exit(status); }
[[noreturn]] void __wrap__Exit(int status) { __wrap_exit(status); }
[[noreturn]] void __wrap_quick_exit(int status) { __wrap_exit(status); }

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
