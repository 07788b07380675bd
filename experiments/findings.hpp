// What stands in the way of hardware counters here, or adds noise to a measurement.
#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

struct Finding {
  enum Status { ok, noise, blocks };
  static constexpr std::array<std::string_view, 3> status_names{"ok", "noise", "blocks"};

  std::string topic;
  Status status;
  std::string text;
  std::string remedy{};  // unless it is ok
};

/// `root` is where /proc and /sys are found, and `refusal` is from pmu_refusal(). If that is not 0,
/// one finding blocks.
std::vector<Finding> examine_system(const std::filesystem::path& root, int refusal);

}  // namespace tw
