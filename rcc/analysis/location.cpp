#include "rcc/analysis/location.hpp"

#include <algorithm>

namespace tw::rcc {

Location Location::part(const Step& step) const {
  Location result = *this;
  if (!loose) result.path.push_back(step);
  if (step.owned) {
    result.owned = true;
    // A type may have a container of itself, and paths must end.
    result.loose = loose || std::ranges::count(path, contents) == 2;
  }
  return result;
}

Location Location::anywhere_in_array() const {
  Location result = *this;
  // All the trailing subscripts, since people walk a matrix as one row.
  for (auto step = result.path.rbegin(); step != result.path.rend() && step->element; ++step) {
    *step = {0, step->bits, true, true};
  }
  return result;
}

Location Location::anywhere_inside() const {
  Location result = *this;
  result.loose = true;
  return result;
}

Location Location::covering(std::uint64_t bits) const {
  if (loose) return whole();
  Location result = anywhere_inside();
  for (; !result.path.empty() && bits > result.path.back().bits; result.path.pop_back()) {
    if (result.path.back().any) return whole();
    bits += result.path.back().offset;
  }
  return result;
}

bool Location::punned() const {
  return loose || std::ranges::any_of(path, [](auto& step) { return step.shared; });
}

std::pair<std::uint64_t, std::uint64_t> Location::bounds(std::uint64_t state_bits) const {
  std::uint64_t offset = 0;
  std::uint64_t bits = state_bits;
  for (auto step = path.begin(); step != path.end() && !step->any; ++step) {
    if (step->offset + step->bits > bits) break;  // one past the end of an array
    offset += step->offset;
    bits = step->bits;
  }
  return {offset / 8, (offset + bits + 7) / 8 - offset / 8};
}

bool overlap(const Location& a, const Location& b) {
  if (a.root != b.root || a.owner != b.owner || a.variable != b.variable) return false;
  for (std::size_t i = 0; i < std::min(a.path.size(), b.path.size()); ++i) {
    const Step& x = a.path[i];
    const Step& y = b.path[i];
    if (x.any || y.any) {
      if (!x.element || !y.element || x.bits != y.bits) return true;
    } else if (x.offset != y.offset || x.bits != y.bits) {
      return x.offset < y.offset + y.bits && y.offset < x.offset + x.bits;
    }
  }
  return true;
}

bool overlap(const Locations& a, const Locations& b) {
  return std::ranges::any_of(a, [&](const Location& x) {
    return std::ranges::any_of(b, [&](const Location& y) { return overlap(x, y); });
  });
}

bool any_in(const Locations& locations, Location::Root root) {
  return std::ranges::find(locations, root, &Location::root) != locations.end();
}

bool all_in(const Locations& locations, Location::Root root) {
  return !locations.empty() && those_in(locations, root).size() == locations.size();
}

Locations those_in(Locations locations, Location::Root root) {
  std::erase_if(locations, [&](const Location& each) { return each.root != root; });
  return locations;
}

}  // namespace tw::rcc
