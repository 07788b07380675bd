// Text for people. It is made from the JSON, so the two cannot disagree.
#pragma once

#include <string>

#include "base/json_file.hpp"

namespace tw {

/// Without `details`, run's tables fit one screen.
std::string timed_table(const Json& record, bool details);
std::string counter_table(const Json& record, bool details);

/// Empty for a run with no profile.
std::string profile_table(const Json& record);

/// What tables call a metric, or a part of one.
std::string label_of(const std::string& name);

std::string doctor_table(const Json& report);
std::string models_table(const Json& models);

}  // namespace tw
