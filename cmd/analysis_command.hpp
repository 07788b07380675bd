#pragma once

#include <string>
#include <vector>

namespace tw {

/// Becomes the Python program behind export, plot and report. `arguments` start with which.
/// Throws RunError if no Python can run it.
[[noreturn]] void analysis_command(const std::vector<std::string>& arguments);

}  // namespace tw
