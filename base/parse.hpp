// Reads values as people type them. `what` names the value for the message of an InputError.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace tw {

/// `text` with control characters escaped, so that it stays on one line of a terminal.
std::string one_line(std::string_view text);

/// A user's text for a message: on one line, in quotes, and cut if it is long.
std::string in_quotes(std::string_view text);

std::string_view trim(std::string_view text);

/// Trimmed, in lower case, and with - for _.
std::string folded(std::string_view text);

/// The two sides of a --set.
std::pair<std::string_view, std::string_view> split_assignment(std::string_view text);

/// The trimmed parts between separators.
std::vector<std::string_view> split(std::string_view text, char separator);

/// Finds `text` among `names`, whatever its letter case and with _ for -. Failing that, the error
/// suggests the nearest. With `may_be_file`, it says that a file would also do.
std::size_t parse_name(std::string_view what, std::string_view text,
                       const std::vector<std::string>& names, bool may_be_file = false);

/// The finite number that is all of `text`.
std::optional<double> number_in(std::string_view text);

double parse_real(std::string_view what, std::string_view text, double min, double max);

/// Exact for any integer of 64 bits. Also takes one that is written as 1e6.
long double parse_integer(std::string_view what, std::string_view text, long double min,
                          long double max);

/// The same, for limits within 2^53.
inline double parse_whole(std::string_view what, std::string_view text, double min, double max) {
  return static_cast<double>(parse_integer(what, text, min, max));
}

bool parse_flag(std::string_view what, std::string_view text);

/// Such as 4096, 64K, 512MB or 1.5GiB. All units are powers of 1024.
std::uint64_t parse_bytes(std::string_view what, std::string_view text, std::uint64_t min,
                          std::uint64_t max);

}  // namespace tw
