// How a sweep knows that a record is of one of its runs.
#pragma once

#include <optional>
#include <string>

#include "experiments/config/options.hpp"

namespace tw {

/// A hash of the title and of every resolved setting, as 16 hex digits. A file counts by what it
/// says, so a sweep resumes from another folder but not after an edit.
std::string point_id(const std::string& title, const RunConfig& config);

/// The same for a sweep's record from a release with fewer settings, whose own id cannot match.
/// Nothing for any other record, or if it does not tell all its point's settings.
std::optional<std::string> migrated_point_id(const Json& record);

/// In words, all that decides the digest: the model, its parameters and inputs, the end and the
/// seed. Throws Json::exception if it is not a record.
std::string simulation_of(const Json& record);
std::string simulation_of(const RunConfig& config);

}  // namespace tw
