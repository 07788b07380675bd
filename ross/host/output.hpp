#pragma once

#include <array>
#include <cstdio>
#include <functional>
#include <list>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "ross/link/rank.hpp"

namespace tw::ross {

struct HeldOutput {
  /// A text for a file, or else an action.
  struct Piece {
    std::FILE* file = nullptr;
    std::string text{};
    std::function<void()> action{};
    bool is_needed_anyway = false;  // also if the event is undone
  };

  std::vector<Piece> pieces;
  std::list<HeldOutput>::iterator place;

  std::string console_text() const;
};

/// The bytes that each LP of a rank has shown. A pass that starts again leaves out as many.
using Shown = std::unordered_map<tw_lpid, std::uint64_t>;

/// What one rank prints. It goes to standard output and standard error in whole lines, since all
/// ranks share those.
class Output {
 public:
  static constexpr tw_lpid of_main = UINT64_MAX;

  /// With no `shown`, nothing goes to those two.
  explicit Output(Shown* shown) : shown_(shown) {}
  Output(const Output&) = delete;
  Output& operator=(const Output&) = delete;
  ~Output() { flush(); }

  void print(tw_lpid lp, std::FILE* file, std::string_view text);
  void flush();

  /// Adds to the output of an event that may be undone.
  void hold(HeldOutput*& held, HeldOutput::Piece piece);

  void settle(tw_lpid lp, HeldOutput& held, bool is_committed);

  /// The end of what `main` has printed, if that was not shown.
  const std::string& unshown() const { return unshown_; }

 private:
  Shown* shown_;
  Shown printed_;
  std::array<std::string, 2> lines_;  // which are not finished
  std::string unshown_;
  std::list<HeldOutput> held_;
};

}  // namespace tw::ross
