#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>

namespace tw {

/// The shortest text that reads back as `value`. Whole numbers have no exponent.
std::string number_text(double value);

/// To so many significant digits.
double rounded(double value, int digits);

/// Such as "512 B" or "27.5 MiB".
std::string bytes_text(double bytes);
std::string bytes_text(std::integral auto bytes) { return bytes_text(static_cast<double>(bytes)); }

/// Such as "45 s" or "1.5 h".
std::string duration_text(double seconds);

/// A key or a flag with spaces for its underscores.
std::string in_words(std::string_view key);

/// FNV-1a. Results files hold its values, so it must never change.
/// With the hash of what came `before`, it goes on from there.
std::uint64_t hash_of(std::string_view text, std::uint64_t before = 0xcbf29ce484222325);

/// Such as "1 run" or "2 runs".
std::string counted(std::uint64_t count, const std::string& thing);

}  // namespace tw
