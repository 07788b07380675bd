// A model's own results.
#pragma once

#include "base/json_file.hpp"
#include "twstudy/results.hpp"

namespace tw {

/// Throws RunError if two have one name, or if the lists of one do not fit together.
void require_sound(const Results& results);

/// What is not finite is null.
Json results_json(const Results& results);

}  // namespace tw
