// What the program knows of the modes. They are declared in mode_table.hpp.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

struct ModeInfo {
  enum class Undo {
    never,        // so it has one PE
    avoided,      // its PEs run only what is safe
    automatic,    // by the kernel or by rcc's code
    handwritten,  // by code in the model
    forgetful,    // by the model's reverse handler, on a ForgetfulTimeline
  };

  /// As `needs`, this gets advice on how to build the model.
  static constexpr std::string_view needs_rcc = "rcc";

  std::string_view name;
  Undo undo;
  std::string_view needs{};       // of a model, to follow "which needs"
  std::string_view builds_on{};   // a mode whose needs it also has
  bool replaces_forward = false;  // it runs other code than the model's forward handler
  bool has_classic = false;       // the classic kernel runs it too

  bool is_parallel() const { return undo != Undo::never; }
  bool is_conservative() const { return undo == Undo::avoided; }
  constexpr bool can_roll_back() const { return undo > Undo::avoided; }
  bool copies() const { return undo == Undo::automatic && !replaces_forward; }
  constexpr bool is_generated() const { return undo == Undo::automatic && replaces_forward; }

  /// The mode whose Probe undoes an event as this one does. If it undoes none, that is css.
  constexpr std::string_view probed_as() const {
    return !can_roll_back() ? "css" : undo == Undo::forgetful ? "rc" : name;
  }
};

/// In the order in which they are listed to users.
std::span<const ModeInfo> all_modes();

std::vector<std::string> mode_names();

/// There must be a mode of that name.
const ModeInfo& mode_info(std::string_view name);

}  // namespace tw
