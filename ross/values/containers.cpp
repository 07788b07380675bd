// libstdc++ keeps these layouts from release to release. A wrong reverse handler may have spoilt a
// container, so nothing in one is trusted.
#include "ross/values/containers.hpp"

#include <algorithm>
#include <cstring>
#include <set>

#include "sim/core/types.hpp"

namespace tw::ross {
namespace {

using Address = const std::byte*;

template <class T = Address>
T word_at(Address object, std::size_t number) {
  T word;
  std::memcpy(static_cast<void*>(&word), object + 8 * number, sizeof word);
  return word;
}

class ItemFinder {
 public:
  ItemFinder(Address container, const Type& type,
             const std::function<bool(const void*, std::size_t)>& owns)
      : container_(container),
        anchor_(container + type.anchor),
        type_(type),
        item_(*type.item),
        owns_(owns) {}

  bool find() {
    switch (type_.kind) {
      case Type::Kind::vector:
        return add_between(word_at(anchor_, 0), word_at(anchor_, 1));
      case Type::Kind::string:
        if (word_at(anchor_, 0) != anchor_ + 16)
          return add(word_at(anchor_, 0), word_at<std::size_t>(anchor_, 1));
        runs.push_back({anchor_ + 16, word_at<std::size_t>(anchor_, 1)});
        return runs.back().count < 16 / item_.bytes;
      case Type::Kind::bits: {  // each end is a word, and then a bit in that
        const std::size_t count =
            8 * (word_at(anchor_, 2) - word_at(anchor_, 0)) + word_at<unsigned>(anchor_, 3);
        runs.push_back({word_at(anchor_, 0), count});
        return runs.back().first == nullptr
                   ? count == 0
                   : count < 1ULL << 40 && owns_(runs.back().first, round_up(count, 64) / 8);
      }
      case Type::Kind::deque:
        return add_deque();
      case Type::Kind::list:
        return add_chain(anchor_, 2, word_at<std::size_t>(anchor_, 2));
      case Type::Kind::hash_table:
        return add_chain(nullptr, 1, word_at<std::size_t>(anchor_, 1));
      case Type::Kind::tree:
        return add_tree(word_at(anchor_, 1), 0);
      default:
        if (*anchor_ != std::byte{}) runs.push_back({container_, 1});
        return true;
    }
  }

  std::vector<ItemRun> runs;

 private:
  bool add(Address first, std::size_t count) {
    if (count != 0) runs.push_back({first, count});
    return count < 1ULL << 40 &&
           (first == nullptr ? count == 0 : owns_(first, count * item_.bytes));
  }

  bool add_between(Address first, Address end) { return add(first, (end - first) / item_.bytes); }

  bool add_node(Address node, std::size_t links) {
    return owns_(node, 8 * links) && add(node + round_up(8 * links, item_.alignment), 1);
  }

  bool add_chain(Address end, std::size_t links, std::size_t count) {
    for (Address node = word_at(anchor_, 0); node != end; node = word_at(node, 0)) {
      if (runs.size() == count || !add_node(node, links)) return false;
    }
    return true;
  }

  /// A node has its colour, its parent, and then its two children.
  bool add_tree(Address node, unsigned depth) {
    return node == nullptr ||
           (depth < 100 && owns_(node, 32) && add_tree(word_at(node, 2), depth + 1) &&
            add_node(node, 4) && add_tree(word_at(node, 3), depth + 1));
  }

  /// Two iterators follow each other. Each has its item, the two ends of its piece, and the place
  /// of that in the table of pieces.
  bool add_deque() {
    const Address first = word_at(anchor_, 3);
    const Address last = word_at(anchor_, 7);
    const std::ptrdiff_t piece_bytes = word_at(anchor_, 2) - word_at(anchor_, 1);
    if (last < first || !owns_(first, last - first + 8)) return false;
    for (Address place = first; place <= last; place += 8) {
      const Address piece = word_at(place, 0);
      if (!add_between(place == first ? word_at(anchor_, 0) : piece,
                       place == last ? word_at(anchor_, 4) : piece + piece_bytes))
        return false;
    }
    return true;
  }

  Address container_;
  Address anchor_;
  const Type& type_;
  const Type& item_;
  const std::function<bool(const void*, std::size_t)>& owns_;
};

}  // namespace

std::optional<std::vector<ItemRun>> items_of(
    const std::byte* container, const Type& type,
    const std::function<bool(const void*, std::size_t)>& owns) {
  if (type.item == nullptr || type.item->bytes == 0) return std::nullopt;
  ItemFinder finder(container, type, owns);
  if (!finder.find()) return std::nullopt;
  return std::move(finder.runs);
}

}  // namespace tw::ross
