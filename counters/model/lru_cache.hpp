// The tags of set-associative caches that evict the least recently used line, in two forms.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "sim/module/tracer.hpp"

namespace tw {

class SetIndex {
 public:
  SetIndex(std::uint64_t sets, unsigned ways)
      : sets_(static_cast<std::uint32_t>(sets)), ways_(ways) {}

  /// Of the line's set, among all ways.
  std::size_t first_way(std::uint64_t line) const {
    const auto low = static_cast<std::uint32_t>(line);
    return std::size_t{(sets_ & (sets_ - 1)) == 0 ? low & (sets_ - 1) : low % sets_} * ways_;
  }
  unsigned ways() const { return ways_; }

 private:
  std::uint32_t sets_;
  unsigned ways_;
};

/// For a first level. A hit needs only a new stamp, so the caller can keep a way's address and
/// skip the search.
class StampedCache {
 public:
  using Way = Tracer::Way;

  StampedCache(std::uint64_t sets, unsigned ways) : index_(sets, ways), tags_(sets * ways) {}

  Way* find(std::uint64_t line) {
    Way* set = &tags_[index_.first_way(line)];
    Way* found = nullptr;
    for (Way* way = set; way != set + index_.ways(); ++way) found = way->tag == line ? way : found;
    return found;
  }

  /// The way that `line` would replace.
  Way& victim(std::uint64_t line) {
    constexpr int place_bits = 12;
    Way* set = &tags_[index_.first_way(line)];
    const auto key = [&](unsigned i) { return set[i].stamp << place_bits | i; };
    std::array<std::uint64_t, 4> least{~0ULL, ~0ULL, ~0ULL, ~0ULL};  // four chains overlap
    unsigned i = 0;
    for (; i + 4 <= index_.ways(); i += 4) {
      for (unsigned lane = 0; lane < 4; ++lane) least[lane] = std::min(least[lane], key(i + lane));
    }
    for (; i < index_.ways(); ++i) least[0] = std::min(least[0], key(i));
    return set[std::min({least[0], least[1], least[2], least[3]}) % (1U << place_bits)];
  }

 private:
  SetIndex index_;
  std::vector<Way> tags_;
};

/// For the large outer levels: a quarter of the size, with each set in the order of use.
class OrderedCache {
 public:
  static constexpr std::uint64_t most_lines = UINT32_MAX;

  OrderedCache(std::uint64_t sets, unsigned ways) : index_(sets, ways), tags_(sets * ways, empty) {}

  void prefetch(std::uint64_t line) const { __builtin_prefetch(&tags_[index_.first_way(line)], 1); }

  /// Makes `line` the newest of its set. False if it had to be loaded.
  bool use(std::uint64_t line) {
    std::uint32_t* set = &tags_[index_.first_way(line)];
    auto carried = static_cast<std::uint32_t>(line);
    for (std::uint32_t* way = set; way != set + index_.ways(); ++way) {
      carried = std::exchange(*way, carried);
      if (carried == line) return true;
    }
    return false;
  }

  /// False if the line was not there.
  bool remove(std::uint64_t line) {
    std::uint32_t* set = &tags_[index_.first_way(line)];
    std::uint32_t* end = set + index_.ways();
    if (std::remove(set, end, line) == end) return false;
    end[-1] = empty;
    return true;
  }

 private:
  static constexpr std::uint32_t empty = UINT32_MAX;

  SetIndex index_;
  std::vector<std::uint32_t> tags_;
};

}  // namespace tw
