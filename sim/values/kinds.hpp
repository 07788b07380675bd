#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <map>
#include <string>

namespace tw {

/// Tells a model's kinds of event apart: by the alternative of a variant or the value of an enum,
/// which is the Message or a member of that. With neither, all events are of kind 0.
struct Kinds {
  std::size_t offset = 0;  // in an event
  std::size_t bytes = 0;
  std::uint64_t mask = UINT64_MAX;  // for a bit-field
  std::map<std::uint64_t, std::string> names{};

  /// A signal handler may call it.
  std::uint64_t of(const void* event) const {
    std::uint64_t kind = 0;
    std::memcpy(&kind, static_cast<const std::byte*>(event) + offset, bytes);
    return kind & mask;
  }

  std::string name_of(std::uint64_t kind) const;

  /// `spelling` is the __PRETTY_FUNCTION__ of a template whose one argument is the kind. It is left
  /// out if it is only a number.
  void add_name(std::uint64_t kind, const char* spelling);
};

}  // namespace tw
