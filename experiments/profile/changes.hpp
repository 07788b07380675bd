// How much of a value differs from an earlier one.
#pragma once

#include <cstddef>

#include "sim/values/shape.hpp"

namespace tw {

/// The bytes of the numbers that differ. Where numbers cannot be told apart, as in a tail after the
/// shape's bytes, it goes by words of 4 bytes. The two have one size, and their unused bytes are 0.
std::size_t changed_bytes(const Shape& shape, Bytes before, Bytes after);

/// The same for flattened values. An item that a container gains or loses counts whole, and one
/// that only moves does not count.
std::size_t changed_bytes(const FlatShape& shape, Bytes before, Bytes after);

/// Returns the flattened value that `rest` starts with, and moves past it.
Bytes take_value(const FlatShape& shape, Bytes& rest);

}  // namespace tw
