#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "sim/module/interface.hpp"

namespace tw {

/// A pass ran otherwise than it was asked to.
namespace flag {
inline constexpr std::string_view guarded = "guarded";
inline constexpr std::string_view copied = "copied";
inline constexpr std::string_view optimism_changed = "optimism_changed";
inline constexpr std::string_view placement_refused = "placement_refused";
inline constexpr std::string_view unoptimised = "unoptimised";
}  // namespace flag

/// Something that the user should know of a run. Most kinds are also flags on its values.
struct Caveat {
  std::string_view kind;
  std::string text;  // the cause and the remedy

  /// Such as "lost cpu: ...".
  std::string warning() const;
};

/// How a pass with this outcome differed from what was asked for.
std::vector<Caveat> substitutions(const Outcome& outcome, const Settings& settings,
                                  const ModelInfo& model, bool placement_refused = false);

}  // namespace tw
