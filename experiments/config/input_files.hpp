// The files that a model's parameters name, or that a ROSS program reads.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "sim/module/interface.hpp"

namespace tw {

/// By the name of the parameter.
using InputHashes = std::map<std::string, std::string>;

/// Of each path that is not empty. Throws InputError unless it names a plain file.
InputHashes hash_inputs(const ModelInfo& model, ParameterValues values);

/// Of those that are plain files, by their own names.
InputHashes hash_inputs(const std::vector<std::string>& files);

/// The parameters whose files no longer have these hashes.
std::vector<std::string> changed_inputs(const ModelInfo& model, ParameterValues values,
                                        const InputHashes& hashes);

}  // namespace tw
