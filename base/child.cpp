#include "base/child.hpp"

#include <poll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <wordexp.h>

#include <array>
#include <chrono>
#include <csignal>

#include "base/descriptor.hpp"
#include "base/errors.hpp"
#include "base/launch_cpus.hpp"

namespace tw {
namespace {

constexpr std::size_t most_output = 64 << 20;  // the end of it, which has the record or the error

struct Pipe {
  static Pipe make() {
    std::array<int, 2> ends{};
    checked(pipe2(ends.data(), O_CLOEXEC));
    return {Descriptor(ends[0]), Descriptor(ends[1])};
  }

  /// Closes the pipe at its end.
  void drain_into(std::string& text) {
    std::array<char, 65536> block{};
    const auto count = read(from.number(), block.data(), block.size());
    if (count <= 0) return from.close();
    if (text.size() > 2 * most_output) text.erase(0, most_output);
    text.append(block.data(), static_cast<std::size_t>(count));
  }

  Descriptor from;
  Descriptor to;
};

/// The time for which a child has not been stopped. It must be asked at least once a tick.
class RunningTime {
 public:
  static constexpr double tick = 0.1;

  explicit RunningTime(pid_t child) : child_(child) {}

  double seconds() {
    const auto before = std::exchange(asked_, std::chrono::steady_clock::now());
    const double gap = std::chrono::duration<double>(asked_ - before).count();
    siginfo_t change{};
    waitid(P_PID, child_, &change, WSTOPPED | WCONTINUED | WNOHANG);
    const bool changed = change.si_pid != 0;
    if (changed) is_stopped_ = change.si_code != CLD_CONTINUED;
    // Ctrl-Z, Slurm and a frozen cgroup stop this process too, which then misses its ticks.
    const bool overslept = gap > 5 * tick;
    was_stopped_ = was_stopped_ || changed || overslept;
    if (!changed && !is_stopped_) seconds_ += overslept ? tick : gap;
    return seconds_;
  }

  bool was_stopped() const { return was_stopped_; }

 private:
  pid_t child_;
  std::chrono::steady_clock::time_point asked_ = std::chrono::steady_clock::now();
  double seconds_ = 0;
  bool is_stopped_ = false;
  bool was_stopped_ = false;
};

std::vector<char*> pointers_to(const std::vector<std::string>& command) {
  std::vector<char*> words(command.size() + 1);
  for (std::size_t i = 0; i < command.size(); ++i) words[i] = const_cast<char*>(command[i].c_str());
  return words;
}

void execute(const std::vector<char*>& words) {
  restore_launch_cpus();
  execvp(words[0], words.data());
}

pid_t start(const ChildSetup& setup, const Pipe& output, const Pipe& errors) {
  const std::vector<char*> words = pointers_to(setup.command);  // the child must not allocate
  const Descriptor input(memfd_create("input", MFD_CLOEXEC));
  input.write(setup.input);
  checked(lseek(input.number(), 0, SEEK_SET));
  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child < 0 && errno == EAGAIN) {
    throw RunError(
        "the system allows no more processes; raise ulimit -u, or the cgroup's pids.max");
  }
  if (setup.is_group && child >= 0) setpgid(child, child);  // in both, since either may be first
  if (checked(child) != 0) return child;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() == parent && dup2(input.number(), STDIN_FILENO) >= 0 &&
      dup2(output.to.number(), STDOUT_FILENO) >= 0 &&
      dup2(errors.to.number(), STDERR_FILENO) >= 0) {
    execute(words);
  }
  _exit(ChildResult::not_started);
}

}  // namespace

void become(const std::vector<std::string>& command) { execute(pointers_to(command)); }

std::vector<std::string> shell_words(const std::string& what, const std::string& text) {
  wordexp_t found{};
  if (wordexp(text.c_str(), &found, WRDE_NOCMD) != 0)
    throw InputError(what + " is not a list of words; check its quotes");
  std::vector<std::string> words(found.we_wordv, found.we_wordv + found.we_wordc);
  wordfree(&found);
  return words;
}

ChildResult run_child(const ChildSetup& setup) {
  std::signal(SIGCHLD,
              SIG_DFL);  // if it was inherited as ignored, there would be no status to wait for
  std::array<Pipe, 2> pipes{Pipe::make(), Pipe::make()};
  const pid_t child = start(setup, pipes[0], pipes[1]);
  RunningTime running(child);
  for (Pipe& pipe : pipes) pipe.to.close();
  const auto interrupted = [&] { return setup.interrupt != nullptr && setup.interrupt->load(); };

  ChildResult result;
  while ((pipes[0].from.number() >= 0 || pipes[1].from.number() >= 0) && !interrupted()) {
    const double left = setup.time_limit.value_or(1e18) - running.seconds();
    result.timed_out = left <= 0;
    if (result.timed_out) break;
    std::array<pollfd, 2> waits{
        {{pipes[0].from.number(), POLLIN, 0}, {pipes[1].from.number(), POLLIN, 0}}};
    const int milliseconds = static_cast<int>(1000 * std::min(left, RunningTime::tick)) + 1;
    if (poll(waits.data(), waits.size(), milliseconds) <= 0) continue;
    if (waits[0].revents != 0) pipes[0].drain_into(result.output);
    if (waits[1].revents != 0) pipes[1].drain_into(result.errors);
  }
  result.seconds = running.seconds();
  result.was_stopped = running.was_stopped();
  if (result.timed_out || interrupted()) kill(setup.is_group ? -child : child, SIGKILL);
  int status = 0;
  checked(waitpid(child, &status, 0));
  if (interrupted()) throw Interrupted();
  result.exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
  result.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
  return result;
}

std::string shell_text(const std::vector<std::string>& words) {
  constexpr const char* plain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=./,:%";
  std::string text;
  for (const std::string& word : words) {
    if (!text.empty()) text += ' ';
    if (!word.empty() && word[0] != '=' && word[0] != '%' &&
        word.find_first_not_of(plain) == std::string::npos) {
      text += word;
      continue;
    }
    text += '\'';
    for (const char c : word) text += c == '\'' ? std::string("'\\''") : std::string(1, c);
    text += '\'';
  }
  return text;
}

}  // namespace tw
