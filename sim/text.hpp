#pragma once

#include <cstdint>
#include <string>

namespace tw {

/// The shortest text that reads back as `value`. Whole numbers have no exponent.
std::string number_text(double value);

/// Such as "512 B" or "27.5 MiB".
std::string bytes_text(double bytes);

}  // namespace tw
