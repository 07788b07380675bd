// A machine as JSON, in a file and in the record. docs/machine-files.md gives the format.
#pragma once

#include <filesystem>

#include "base/json_file.hpp"
#include "counters/model/machine.hpp"

namespace tw {

/// Throws an InputError that names the file and the field.
Machine read_machine(const std::filesystem::path& file);

/// read_machine() reads it back.
Json machine_json(const Machine& machine);

/// Rounds measured times to two decimals, and brings them within what a file may hold.
void make_writable(Machine& machine);

}  // namespace tw
