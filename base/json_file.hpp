#pragma once

#include <filesystem>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace tw {

using Json = nlohmann::ordered_json;

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

/// Ends in a newline. Bytes that are not UTF-8 become U+FFFD.
inline std::string json_text(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

/// Reads JSON as people save and type it: UTF-8, UTF-16 or UTF-32, with or without a byte-order
/// mark, with // and /* */ comments, and with trailing commas. Throws InputError for a syntax
/// error, a repeated key, or a file over 16 MiB, 16 levels or 256 keys in an object.
Json read_json_file(const std::filesystem::path& path);

}  // namespace tw
