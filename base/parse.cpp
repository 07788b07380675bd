#include "base/parse.hpp"

#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <numeric>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

/// Insertions, deletions, changes and swaps of neighbours.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1] ? 1 : 0)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

template <class Real>
std::optional<Real> finite_in(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  Real value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc() || end != text.end() || !std::isfinite(value)) return std::nullopt;
  return value + 0;  // turns -0 into 0
}

[[noreturn]] void refuse(std::string_view what, std::string_view text, std::string_view wanted) {
  throw InputError(fmt::format("{} must be {}, not {}", what, wanted, in_quotes(text)));
}

/// 0 if there is no such unit.
double bytes_of_unit(const std::string& unit) try {
  std::string size = "1" + unit;
  return CLI::AsSizeValue(false)(size).empty() ? std::stod(size) : 0;
} catch (const CLI::ValidationError&) {
  return 0;
}

}  // namespace

std::string one_line(std::string_view text) {
  std::string line;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    line += byte < 0x20 || byte == 0x7f ? fmt::format("\\x{:02x}", byte) : std::string(1, c);
  }
  return line;
}

std::string in_quotes(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 200);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;  // UTF-8
  return fmt::format("'{}{}'", one_line(text.substr(0, length)), length < text.size() ? "..." : "");
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(blanks)));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::string folded(std::string_view text) {
  std::string result(trim(text));
  for (char& c : result) {
    c = c == '_' ? '-' : static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  }
  return result;
}

std::pair<std::string_view, std::string_view> split_assignment(std::string_view text) {
  const std::size_t equals = text.find('=');
  if (equals == std::string_view::npos) refuse("--set", text, "NAME=VALUE");
  return {text.substr(0, equals), text.substr(equals + 1)};
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t begin = 0; begin <= text.size();) {
    const std::size_t end = std::min(text.size(), text.find(separator, begin));
    parts.push_back(trim(text.substr(begin, end - begin)));
    begin = end + 1;
  }
  return parts;
}

std::size_t parse_name(std::string_view what, std::string_view text,
                       const std::vector<std::string>& names, bool may_be_file) {
  const std::string wanted = folded(text);
  std::string suggestion;
  std::size_t nearest = 2 + std::min<std::size_t>(wanted.size(), 12) / 3;  // too far to suggest
  for (std::size_t i = 0; i < names.size(); ++i) {
    const std::string name = folded(names[i]);
    if (name == wanted) return i;
    const bool abbreviates = wanted.size() >= 3 && name.starts_with(wanted);
    const std::size_t distance = abbreviates ? 1 : edit_distance(wanted, name);
    if (distance < nearest) {
      nearest = distance;
      suggestion = fmt::format(" (did you mean '{}'?)", names[i]);
    }
  }
  throw InputError(fmt::format("unknown {} {}{}; {}{}{}", what, in_quotes(text), suggestion,
                               names.empty() ? "there are none" : "choose from ",
                               fmt::join(names, ", "),
                               may_be_file ? ", or name a file that exists" : ""));
}

std::optional<double> number_in(std::string_view text) { return finite_in<double>(text); }

double parse_real(std::string_view what, std::string_view text, double min, double max) {
  const std::optional<double> value = number_in(text);
  if (value && *value >= min && *value <= max) return *value;
  refuse(what, text, fmt::format("a number from {} to {}", number_text(min), number_text(max)));
}

long double parse_integer(std::string_view what, std::string_view text, long double min,
                          long double max) {
  const std::optional<long double> value = finite_in<long double>(text);
  if (value && *value == std::trunc(*value) && *value >= min && *value <= max) return *value;
  refuse(what, text, fmt::format("a whole number from {:.0f} to {:.0f}", min, max));
}

bool parse_flag(std::string_view what, std::string_view text) {
  const double number = number_in(text).value_or(0);  // CLI11 takes any as true
  bool flag = false;
  if ((number == 0 || number == 1) && !trim(text).empty() &&
      CLI::detail::lexical_cast(folded(text), flag))
    return flag;
  refuse(what, text, "true or false (or on or off)");
}

std::uint64_t parse_bytes(std::string_view what, std::string_view text, std::uint64_t min,
                          std::uint64_t max) {
  const std::size_t digits = text.find_last_of("0123456789.") + 1;  // CLI11 takes no fraction
  const std::optional<double> number = number_in(text.substr(0, digits));
  if (const double unit = bytes_of_unit(folded(text.substr(digits))); number && unit != 0) {
    const double bytes = unit == 1 ? *number : std::floor(*number * unit);
    if (bytes == std::trunc(bytes) && bytes >= static_cast<double>(min) &&
        bytes <= static_cast<double>(max)) {
      return static_cast<std::uint64_t>(bytes);
    }
  }
  refuse(what, text,
         fmt::format("a size from {} to {}, with K, M, G or T for a unit", bytes_text(min),
                     bytes_text(max)));
}

}  // namespace tw
