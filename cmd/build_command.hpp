#pragma once

#include <atomic>
#include <string>
#include <vector>

namespace tw {

struct BuildArguments {
  std::vector<std::string> files;  // the model's header is the first
  std::string out;
  std::vector<std::string> flags;
  bool force = false;
};

/// Writes a module with every part, and its traced module, or the three builds of a ROSS program.
void build_command(const BuildArguments& arguments, const std::atomic<bool>& interrupt);

}  // namespace tw
