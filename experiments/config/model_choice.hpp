// The parts of a run that the model decides on: its parameters and its modes.
#pragma once

#include <string>
#include <vector>

#include "base/json_file.hpp"
#include "experiments/config/catalog.hpp"

namespace tw {

/// The values of all parameters, given some as NAME=VALUE. Throws InputError.
std::vector<ParameterValue> resolve_parameters(const std::vector<std::string>& assignments,
                                               const LoadedModel& model);

Json parameter_json(const Parameter& parameter, const ParameterValue& value);

/// Reverse computation, in the model's own code or else in rcc's. Failing both, pss. To find that
/// out, it compiles the `parts` in each of those modes in turn.
std::string_view default_mode(const Catalog& catalog, const std::string& model,
                              const std::set<Part>& parts);

/// Throws InputError if the model refuses the values, or has no LPs with them.
PreparedModel prepare_checked(const LoadedModel& model, ParameterValues values);

/// The cause and the remedy, for a mode that the model lacks.
std::string why_no_mode(const LoadedModel& model, std::string_view mode);

}  // namespace tw
