#pragma once

#include <cstdint>
#include <vector>

namespace tw {

/// The tags of a set-associative cache that evicts the least recently used line. A hit needs only
/// a new stamp, so the caller can keep a way's address and skip the search.
class LruCache {
 public:
  static constexpr std::uint64_t no_line = ~0ULL;

  struct Way {
    std::uint64_t line = no_line;
    std::uint64_t stamp = 0;  // of the last use; above 0 unless the way is empty
  };

  LruCache(std::uint64_t sets, unsigned ways) : sets_(sets), ways_(ways), tags_(sets * ways) {}

  Way* find(std::uint64_t line) {
    Way* set = set_of(line);
    for (unsigned i = 0; i < ways_; ++i) {
      if (set[i].line == line) return set + i;
    }
    return nullptr;
  }

  /// Finds or loads `line`, and counts a miss in `misses`.
  Way* use(std::uint64_t line, std::uint64_t stamp, std::uint64_t& misses) {
    Way* way = find(line);
    if (way == nullptr) {
      ++misses;
      Way* set = set_of(line);
      unsigned victim = 0;
      std::uint64_t oldest = set[0].stamp;
      for (unsigned i = 1; i < ways_; ++i) {
        victim = set[i].stamp < oldest ? i : victim;
        oldest = set[i].stamp < oldest ? set[i].stamp : oldest;
      }
      way = set + victim;
    }
    *way = {line, stamp};
    return way;
  }

  void invalidate(std::uint64_t line) {
    if (Way* way = find(line)) *way = {};
  }

 private:
  Way* set_of(std::uint64_t line) {
    const bool power_of_two = (sets_ & (sets_ - 1)) == 0;
    return &tags_[(power_of_two ? line & (sets_ - 1) : line % sets_) * ways_];
  }

  std::uint64_t sets_;
  unsigned ways_;
  std::vector<Way> tags_;
};

}  // namespace tw
