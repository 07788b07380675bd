#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <string_view>

namespace tw {

/// Standard error: messages, and on a terminal a progress line that gives way to them.
class Console {
 public:
  Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;
  ~Console() { clear(); }

  /// Shows nothing in a pass's first second, and changes at most five times a second.
  void progress(std::string_view pass, double fraction);

  /// On a terminal it takes the place of the last. Elsewhere it is a line of the log.
  void status(std::string_view line);

  /// Prints one line.
  void say(std::string_view message);
  void warn(const std::string& warning) { say("warning: " + warning); }

  /// Warns if the path has an ending and it is none of `fitting`.
  void check_ending(const std::filesystem::path& path, std::string_view format,
                    std::initializer_list<std::string_view> fitting);

  void clear();

 private:
  using Clock = std::chrono::steady_clock;

  bool terminal_;
  bool showing_ = false;
  std::string pass_;
  Clock::time_point pass_start_;
  Clock::time_point next_update_;
};

}  // namespace tw
