#include "ross/host/output.hpp"

#include <algorithm>

namespace tw::ross {
namespace {

constexpr std::size_t longest_line = 64 << 10;

bool is_console(const std::FILE* file) { return file == stdout || file == stderr; }

void write_text(std::FILE* file, std::string_view text) {
  if (!text.empty()) std::fwrite(text.data(), 1, text.size(), file);
}

}  // namespace

std::string HeldOutput::console_text() const {
  std::string all;
  for (const Piece& piece : pieces) all += is_console(piece.file) ? piece.text : "";
  return all;
}

void Output::print(tw_lpid lp, std::FILE* file, std::string_view text) {
  if (!is_console(file)) return write_text(file, text);
  if (shown_ == nullptr) {
    if (lp != of_main) return;
    unshown_ += text;
    if (unshown_.size() > 2 * longest_line) unshown_.erase(0, unshown_.size() - longest_line);
    return;
  }
  std::uint64_t& shown = (*shown_)[lp];
  const std::uint64_t printed = printed_[lp] += text.size();
  if (printed <= shown) return;
  text.remove_prefix(text.size() - (printed - std::exchange(shown, printed)));
  std::string& line = lines_[file == stdout ? 0 : 1];
  const std::size_t whole =
      line.size() + text.size() > longest_line ? text.size() : text.rfind('\n') + 1;
  if (whole != 0) write_text(file, std::exchange(line, {}).append(text.substr(0, whole)));
  line += text.substr(whole);
  if (lp == of_main) std::fflush(file);
}

void Output::flush() {
  write_text(stdout, std::exchange(lines_[0], {}));
  write_text(stderr, std::exchange(lines_[1], {}));
}

void Output::settle(tw_lpid lp, HeldOutput& held, bool is_committed) {
  for (const auto& [file, text, action, is_needed_anyway] : held.pieces) {
    if (is_committed || is_needed_anyway) action ? action() : print(lp, file, text);
  }
  held_.erase(held.place);
}

void Output::hold(HeldOutput*& held, HeldOutput::Piece piece) {
  if (held == nullptr) {
    held = &held_.emplace_front();
    held->place = held_.begin();
  }
  held->pieces.push_back(std::move(piece));
}

}  // namespace tw::ross
