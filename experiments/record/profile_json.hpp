#pragma once

#include "base/json_file.hpp"
#include "experiments/profile/profile.hpp"

namespace tw {

/// A record's `profile`. `timed` is the outcome of the timed pass.
Json profile_json(const Profile& profile, const Outcome& timed);

}  // namespace tw
