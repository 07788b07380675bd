#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "cmd/console.hpp"

namespace tw {

struct CalibrateArguments {
  std::optional<std::string> out;
  std::optional<std::string> seconds;
  bool force = false;
};

void calibrate_command(const CalibrateArguments& arguments, const std::atomic<bool>& interrupt,
                       Console& console);

}  // namespace tw
