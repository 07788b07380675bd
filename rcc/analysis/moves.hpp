// A swap, a move or a splice hands items from one container to another, and they keep their
// addresses. So a pointer that a variable holds across one may lead into the other container, which
// may be a local where the first was in the state, or the other way round.
//
// An access such as `v[0]` needs none of this, since it finds its item in `v` as that is now.
#pragma once

#include <map>

#include "rcc/analysis/effects.hpp"

namespace tw::rcc {

/// Where the statements of a program may move items.
class ItemMoves {
 public:
  void add(const Instance& instance, const Stmt& stmt);

  /// Where one move may take those of the locations that are in a container.
  Locations destinations_of(const Locations& locations) const;

 private:
  void add_call(const Instance& instance, const Stmt& call, const Locations& result);
  void add(const Locations& sources, const Locations& destinations, bool keeps_paths = false);

  std::map<Location, Locations> destinations_;  // by the object whose containers lose the items
  Locations shuffled_;  // objects that exchange items only with others of the same location
};

}  // namespace tw::rcc
