#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

namespace tw {

struct ChildSetup {
  std::vector<std::string> command;  // the program is looked up on PATH
  std::string input{};
  std::optional<double> time_limit{};  // seconds, not counting those in which it is stopped
  const std::atomic<bool>* interrupt = nullptr;
  bool is_group = false;  // the programs that it starts are ended with it
};

struct ChildResult {
  static constexpr int not_started = 127;

  int exit_status = 0;
  int signal = 0;      // that ended it, if one did
  double seconds = 0;  // as the time limit counts them
  bool timed_out = false;
  bool was_stopped = false;  // or this process was
  std::string output;
  std::string errors;

  bool succeeded() const { return exit_status == 0 && signal == 0; }
};

/// Runs a program, with no shell, on the CPUs that this process started with. It dies if this
/// process does. Throws Interrupted, once the child has gone.
ChildResult run_child(const ChildSetup& setup);

/// The words of a text, as a POSIX shell would split it. Throws InputError, which names `what`.
std::vector<std::string> shell_words(const std::string& what, const std::string& text);

/// Becomes the program. Returns only if it cannot.
void become(const std::vector<std::string>& command);

/// The words as a POSIX shell reads them back.
std::string shell_text(const std::vector<std::string>& words);

}  // namespace tw
