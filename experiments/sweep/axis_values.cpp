#include "experiments/sweep/axis_values.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_points = 1'000'000;

/// FIRST..LAST counts up by one, and FIRST..LASTxF multiplies by F.
void add_range(const std::string& name, std::string_view text, std::vector<std::string>& values) {
  const std::string range = folded(text);
  const std::size_t dots = range.find("..");
  const std::size_t times = std::min(range.find('x'), range.size());
  const std::string what = "each end of the range for " + name;
  const auto end = [&](const std::string& part) {
    return option_has(name, Option::size)
               ? static_cast<long double>(parse_bytes(what, part, 0, 1ULL << 50))
               : parse_integer(what, part, INT64_MIN, UINT64_MAX);
  };
  const std::string from = range.substr(0, dots);
  const std::string to = range.substr(dots + 2, times - std::min(times, dots + 2));
  const long double first = end(from);
  const long double last = end(to);
  const double factor = times == range.size() ? 1
                                              : parse_whole("the factor for " + name,
                                                            range.substr(times + 1), 2, 1e6);
  if (last < first || (factor != 1 && first < 1)) {
    throw InputError(
        fmt::format("the range {} for {} does not rise; write it like 1..16 or 1..64x2",
                    in_quotes(text), name));
  }
  if (factor == 1) check_size(static_cast<double>(last - first + 1 + values.size()));
  const bool needs_unit = option_has(name, Option::count) && !(number_in(from) && number_in(to));
  for (long double value = first; value <= last;) {
    values.push_back(fmt::format("{:.0f}{}", value, needs_unit ? "B" : ""));
    value = factor == 1 ? value + 1 : value * factor;
  }
}

}  // namespace

void check_size(double points) {
  if (points > most_points)
    throw InputError(
        fmt::format("it has over {} points; split it, or shorten its axes", most_points));
}

void add_values(std::string_view text, Axis& axis) {
  std::error_code unreadable;
  const bool is_path = axis.is_parameter
                           ? text.find('/') != text.npos || fs::is_regular_file(text, unreadable)
                           : option_has(axis.name, Option::path);
  const bool has_policies = axis.name == "pin" && text.find_first_of("0123456789") == text.npos;
  const bool one_value =
      is_path ? fs::exists(text, unreadable)
              : !axis.is_parameter && option_has(axis.name, Option::list) && !has_policies;
  if (one_value) return axis.values.push_back(std::string(text));
  for (const std::string_view item : split(text, ',')) {
    item.find("..") != std::string::npos && !is_path ? add_range(axis.name, item, axis.values)
                                                     : axis.values.push_back(std::string(item));
  }
}

void remove_axis(const Axis& axis, Grid& grid) {
  std::erase_if(grid.axes, [&](const Axis& old) {
    return old.is_parameter == axis.is_parameter && folded(old.name) == folded(axis.name);
  });
}

}  // namespace tw
