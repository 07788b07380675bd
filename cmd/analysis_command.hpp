#pragma once

#include <string>
#include <vector>

namespace tw {

/// Becomes the Python program of a command such as plot, which is the first argument.
/// Throws RunError if no Python will do.
[[noreturn]] void analysis_command(const std::vector<std::string>& arguments);

/// A few lines on which mode won in a study's results. Throws RunError.
std::string verdict_of(const std::string& results, const std::string& study);

}  // namespace tw
