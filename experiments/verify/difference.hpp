// Says how two values differ, for someone who has the model's source at hand.
#pragma once

#include <cstddef>
#include <string>

#include "sim/module/probe.hpp"

namespace tw {

/// Such as "queue[2].length is 5 and should be 4". A random stream is told in draws. Empty if the
/// two, which have one size, have the same value. What follows the shape's bytes is a tail.
std::string difference(const Shape& shape, Bytes found, Bytes expected);

/// The same for flattened values.
std::string difference(const FlatShape& shape, Bytes found, Bytes expected);

/// Each message takes `message_size`. Those of its parts that are Shape::Kind::unsure are left out.
std::string difference(const Sends& found, const Sends& expected, const Shape& message,
                       std::size_t message_size);

/// In hex, and cut if they are many.
std::string hex_text(Bytes bytes);

}  // namespace tw
