// The sizes to which a heap rounds its blocks. A word comes before each block.
#pragma once

#include <bit>
#include <cstddef>

namespace tw {

inline constexpr std::size_t header_bytes = 8;

/// With the header: 16, 32 and so on to 128, and then four sizes for each doubling.
constexpr std::size_t class_bytes(std::size_t size_class) {
  if (size_class < 8) return 16 * (size_class + 1);
  return (5 + size_class % 4) << (size_class / 4 + 3);
}

constexpr std::size_t class_for(std::size_t bytes) {
  const std::size_t last = bytes + header_bytes - 1;
  if (last < 128) return last / 16;
  const std::size_t shift = std::bit_width(last) - 3;
  return 4 * (shift - 4) + (last >> shift);
}

}  // namespace tw
