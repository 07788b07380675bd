// The files that a model's parameters name.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "sim/module/interface.hpp"

namespace tw {

/// By the name of the parameter.
using InputHashes = std::map<std::string, std::string>;

/// Of each text that names a file. Throws InputError if one that is declared as a path does not,
/// or if one names a pipe.
InputHashes hash_inputs(const ModelInfo& model, ParameterValues values);

/// The parameters whose files no longer have these hashes.
std::vector<std::string> changed_inputs(const ModelInfo& model, ParameterValues values,
                                        const InputHashes& hashes);

/// For a model that could not be prepared. Throws InputError if a text looks like the name of a
/// file, and there is none.
void blame_missing_input(const ModelInfo& model, ParameterValues values, std::string_view failure);

}  // namespace tw
