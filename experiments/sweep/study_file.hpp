// Reads a study's JSON. These throw InputError.
#pragma once

#include <filesystem>
#include <string>

#include "experiments/sweep/study.hpp"

namespace tw {

Study read_study(const std::filesystem::path& file);

/// False if `key` is not one of study_options().
bool set_option(const std::string& key, const std::string& text, Study& study);

/// A file that a study names is looked for beside the study first.
std::string beside(const std::filesystem::path& folder, const std::string& name);

}  // namespace tw
