// Text for people. It is made from the JSON, so the two cannot disagree.
#pragma once

#include <string>

#include "base/json_file.hpp"

namespace tw {

std::string timed_table(const Json& record);

/// The last part of run's table.
std::string counter_table(const Json& record);

std::string doctor_table(const Json& report);
std::string models_table(const Json& models);

}  // namespace tw
