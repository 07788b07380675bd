#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "counters/model/lru_cache.hpp"

namespace tw {

/// A `Note` for each line that was prefetched and has not been used yet. It has room for ten times
/// what the kernel keeps in flight. Beyond that, the note with the least `age` gives way.
template <class Note>
class PrefetchedLines {
 public:
  PrefetchedLines() { lines_.fill(no_tag); }

  /// Null if there is none.
  const Note* find(Tag line) const {
    const int way = sets_.search(&lines_[sets_.begin(line)], line);
    return way != 0 ? &notes_[way - 1][line % sets] : nullptr;
  }

  /// The same, and forgets the line. The note lasts until the next add().
  const Note* take(Tag line) {
    const int way = sets_.search(&lines_[sets_.begin(line)], line);
    if (way == 0) return nullptr;
    lines_[sets_.begin(line) + way - 1] = no_tag;
    return &notes_[way - 1][line % sets];
  }

  const Note& add(Tag line, const Note& note) {
    Tag* set = &lines_[sets_.begin(line)];
    std::size_t way = std::find(set, set + ways, line) - set;
    if (way == ways) way = std::find(set, set + ways, no_tag) - set;
    if (way == ways) {
      const auto age = [&](const auto& notes) { return notes[line % sets].age; };
      way = std::ranges::min_element(notes_, {}, age) - notes_.begin();
    }
    set[way] = line;
    return notes_[way][line % sets] = note;
  }

 private:
  static constexpr unsigned sets = 256;
  static constexpr unsigned ways = 4;

  Sets sets_{sets, ways};
  std::array<Tag, std::size_t{sets} * ways> lines_;
  std::array<std::array<Note, sets>, ways> notes_{};
};

}  // namespace tw
