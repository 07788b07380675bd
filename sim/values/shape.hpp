// Tells an object's value from its other bytes: padding, and what an optional or a variant does not
// use. Those may differ between equal objects, so digests and comparisons leave them out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace tw {

using Bytes = std::span<const std::byte>;

/// How a type is laid out.
struct Shape {
  enum class Kind {
    signed_integer,
    unsigned_integer,
    real,
    record,  // its parts are its members
    array,   // its one part is its first item
    choice,  // an optional or a variant: its parts are what it may hold
    closed,  // a class whose members cannot be visited, so that only its padding is known
    unsure,  // the same, but it may have unused bytes that are not known, as a union has
  };

  Kind kind = Kind::record;
  std::size_t bytes = 0;
  std::vector<Shape> parts{};
  std::vector<std::byte> mask{};  // closed, unsure: the bits that are not padding, or empty for all
  std::size_t (*chosen)(const std::byte* choice) = nullptr;  // the part that it holds
  std::size_t tag_offset = 0;                                // of a choice: where that is kept
  bool has_unused_bytes = false;

  // Of a part:
  std::string_view name{};
  std::size_t offset = 0;
};

/// Sets to zero the bytes that are no part of the object's value.
void clear_unused(const Shape& shape, std::byte* object);

/// Goes on from `hash` with the object's value and its tail, 8 bytes at a time, each through
/// SplitMix64's finaliser. Records carry the result as the digest, so it must never change.
std::uint64_t hash_value(const Shape& shape, Bytes object, std::uint64_t hash);

/// Goes on from `hash` with the numbers that the object is known to hold. It leaves out pointers,
/// unions and closed classes.
std::uint64_t hash_numbers(const Shape& shape, const void* object, std::uint64_t hash);

/// How the value of an object is laid out once it is flattened: written out as one run of bytes,
/// with all that its containers hold. It is filled in as the parts are met.
struct FlatShape {
  enum class Kind {
    unmet,
    plain,     // the bytes of `plain`
    record,    // each of its parts in turn
    list,      // a count, and so many of its one part
    optional,  // the same
    variant,   // the number of a part, and that part
  };
  using Number = std::uint64_t;

  Kind kind = Kind::unmet;
  Shape plain{};
  std::vector<FlatShape> parts{};

  // Of a part of a record, in the object that was flattened:
  std::string_view name{};
  std::size_t offset = 0;
  std::size_t bytes = 0;

  FlatShape& part(std::size_t index) {
    if (index >= parts.size()) parts.resize(index + 1);
    return parts[index];
  }
};

}  // namespace tw
