#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ross/host/world.hpp"
#include "ross/values/types.hpp"

namespace tw::ross {

/// What a program's first events show of the modes that can be right for it. Each text is empty if
/// nothing speaks against them, and else such as "its handler writes the global variable total".
struct Survey {
  std::string against_copying;
  std::string against_logging;
  std::optional<double> short_delay;  // the least from one LP to another, if under the lookahead
};

/// Runs them in mode seq. It stops early at a handler's error, which a run will report.
Survey survey(const std::shared_ptr<World>& world, Types& types, const KernelFactory& kernel,
              Settings settings);

}  // namespace tw::ross
