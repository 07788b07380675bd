#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>

namespace tw {

using Json = nlohmann::ordered_json;

/// Reads JSON as people save and type it: UTF-8, UTF-16 or UTF-32, with or without a byte-order
/// mark, and with // and /* */ comments. Throws InputError for a syntax error, a repeated key, or a
/// file over 16 MiB, 16 levels or 256 keys in an object.
Json read_json_file(const std::filesystem::path& path);

}  // namespace tw
