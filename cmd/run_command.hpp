#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "cmd/console.hpp"
#include "experiments/config/options.hpp"
#include "experiments/run/pass.hpp"

namespace tw {

struct RunArguments {
  RunRequest request;
  std::optional<std::string> out;
  bool json = false;
  bool force = false;
  Known known;
};

void run_command(const RunArguments& arguments, const std::atomic<bool>& interrupt,
                 Console& console);

}  // namespace tw
