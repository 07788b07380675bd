#pragma once

#include <cstdint>
#include <set>
#include <utility>
#include <vector>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

struct Instance;

/// Memory that an expression may name: a root object, and a path into it.
struct Location {
  enum class Root {
    state,
    local,    // a variable, or with none the trail or a temporary
    context,  // a send writes it
    message,
    model,
    constant,
    global,
  };

  Root root;
  const Instance* owner = nullptr;
  const Variable* variable = nullptr;
  std::vector<Step> path{};
  bool loose = false;  // anywhere inside what the path leads to, and of any type
  bool owned = false;  // it is in a container

  Location part(const Step& step) const;

  /// Where pointer arithmetic can lead from here.
  Location anywhere_in_array() const;
  Location anywhere_inside() const;
  Location whole() const { return {root, owner, variable, {}, true}; }

  /// The smallest object that holds `bits` from here on.
  Location covering(std::uint64_t bits) const;

  /// Whether its bytes may have been written as another type.
  bool punned() const;

  /// The offset and the size, in bytes, of the smallest fixed part of the state that holds it.
  std::pair<std::uint64_t, std::uint64_t> bounds(std::uint64_t state_bits) const;

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison's own 0
  friend auto operator<=>(const Location&, const Location&) = default;
};

using Locations = std::set<Location>;

bool overlap(const Location& a, const Location& b);
bool overlap(const Locations& a, const Locations& b);

bool any_in(const Locations& locations, Location::Root root);
bool all_in(const Locations& locations, Location::Root root);
Locations those_in(Locations locations, Location::Root root);

}  // namespace tw::rcc
