#include "sim/text.hpp"

#include <array>
#include <charconv>
#include <cmath>

namespace tw {

std::string number_text(double value) {
  if (std::isnan(value)) return "NaN";
  std::array<char, 32> text{};
  const bool whole = std::abs(value) < 1e15 && value == std::trunc(value);
  const auto format = whole ? std::chars_format::fixed : std::chars_format::general;
  return {text.data(), std::to_chars(text.begin(), text.end(), value, format).ptr};
}

std::string bytes_text(double bytes) {
  constexpr std::array units{" B", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < units.size(); ++unit) bytes /= 1024;
  return number_text(std::round(bytes * 10) / 10) + units[unit];
}

}  // namespace tw
