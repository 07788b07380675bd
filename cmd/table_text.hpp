// The pieces that tables are made of.
#pragma once

#include <fmt/ranges.h>

#include <string>
#include <string_view>

#include "base/json_file.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw::table {

inline std::string row(std::string_view label, std::string_view value) {
  return fmt::format("  {:<21} {}\n", one_line(label), one_line(value));
}

inline std::string text(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  return value.is_number_float() ? number_text(value.get<double>()) : value.dump();
}

inline std::string grouped(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t at = digits.size(); at > 3;) digits.insert(at -= 3, 1, ',');
  return digits;
}

inline std::string joined(const Json& values, std::string_view separator) {
  std::vector<std::string> parts;
  for (const Json& value : values) parts.push_back(text(value));
  return fmt::format("{}", fmt::join(parts, separator));
}

/// Such as " (cold, lost cpu)", or nothing.
inline std::string flags_text(const Json& flags) {
  const std::string words = in_words(joined(flags, ", "));
  return words.empty() ? "" : " (" + words + ")";
}

inline std::string size(const Json& bytes) {
  return bytes.is_null() ? "unknown" : bytes_text(bytes.get<double>());
}

}  // namespace tw::table
