// Which of a program's variables an event has changed.
#pragma once

#include <set>
#include <utility>
#include <vector>

#include "ross/check/watch.hpp"
#include "ross/values/types.hpp"

namespace tw::ross {

/// Small variables share a word.
inline std::vector<const Variable*> variables_in(const Change& change, const Rank& rank,
                                                 const Types& types) {
  std::vector<const Variable*> found;
  for (std::size_t byte = 0; byte < 8; ++byte) {
    if (((change.old ^ change.now) >> 8 * byte & 0xff) == 0) continue;
    const Variable* const variable =
        types.variable_at(reinterpret_cast<std::uintptr_t>(change.at) + byte - rank.base);
    if (variable != nullptr && (found.empty() || found.back() != variable))
      found.push_back(variable);
  }
  return found;
}

/// A function may set up a static variable when it is first called, and need not undo that.
class LocalStatics {
 public:
  /// Those that have never changed before.
  std::vector<std::pair<Change, const Variable*>> set_up_in(const Changes& changes,
                                                            const Rank& rank, const Types& types) {
    std::vector<std::pair<Change, const Variable*>> found;
    for (const Change& change : changes) {
      for (const Variable* const variable : variables_in(change, rank, types)) {
        if (variable->is_local && changed_.emplace(&rank, variable).second)
          found.emplace_back(change, variable);
      }
    }
    return found;
  }

 private:
  std::set<std::pair<const Rank*, const Variable*>> changed_;
};

}  // namespace tw::ross
