// The parts of a run that a ROSS program decides on: its end, and the modes that are right for it.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "experiments/config/options.hpp"

namespace tw {

inline constexpr int most_ranks = 4096;

/// These throw InputError.
int parse_ranks(std::string_view text);
std::vector<std::string> parse_arguments(const std::string& text);

/// Sets the model, the program, the mode and the inputs of `run`. Throws ImpossibleRun if the
/// request names a mode or an option that cannot be right for the program, and else what the
/// program's start throws.
void choose_program(const RunRequest& request, const Catalog& catalog, RunConfig& run);

/// Refuses what the other options have set, if no program can have it.
void complete_program(const RunConfig& run);

}  // namespace tw
