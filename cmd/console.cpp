#include "cmd/console.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

using namespace std::chrono_literals;

constexpr const char* erase_line = "\r\033[K";

bool is_capable_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

}  // namespace

Console::Console() : terminal_(is_capable_terminal()) {}

void Console::progress(std::string_view pass, double fraction) {
  if (!terminal_) return;
  const Clock::time_point now = Clock::now();
  if (pass != pass_) {
    clear();
    pass_ = pass;
    pass_start_ = now;
    next_update_ = now + 1s;
  }
  if (now < next_update_) return;
  next_update_ = now + 200ms;
  const double elapsed = std::chrono::duration<double>(now - pass_start_).count();
  std::string line = fmt::format("{}: {:.0f}%", pass, 100 * fraction);
  if (fraction > 0) line += ", " + duration_text(elapsed / fraction - elapsed) + " left";
  status(line);
}

void Console::status(std::string_view line) {
  if (!terminal_) return say(line);
  winsize size{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  // A line that wraps cannot be erased.
  std::fputs(
      (erase_line + one_line(line).substr(0, size.ws_col > 1 ? size.ws_col - 1 : 79)).c_str(),
      stderr);
  showing_ = true;
}

void Console::say(std::string_view message) {
  clear();
  std::fputs(fmt::format("twstudy: {}\n", one_line(message)).c_str(), stderr);
}

void Console::check_ending(const std::filesystem::path& path, std::string_view format,
                           std::initializer_list<std::string_view> fitting) {
  const std::string ending = folded(path.extension().string());
  if (ending.empty() || std::ranges::count(fitting, ending) != 0) return;
  warn(fmt::format("{} will hold {}, so {} would be a better ending", in_quotes(path.string()),
                   format, *fitting.begin()));
}

void Console::clear() {
  if (showing_) std::fputs(erase_line, stderr);
  showing_ = false;
}

}  // namespace tw
