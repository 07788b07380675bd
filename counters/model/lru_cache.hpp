// The tags of set-associative caches that evict the least recently used line, in two forms.
// Whether a line is there cannot be predicted, so both look at four ways at a time and never branch
// on what they find.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <vector>

namespace tw {

/// The number of a line or a page.
using Tag = std::uint32_t;
inline constexpr Tag no_tag = UINT32_MAX;

/// The tags of all sets, each set padded to a multiple of four ways.
class Sets {
 public:
  using Lanes [[gnu::vector_size(16)]] = std::int32_t;
  static constexpr Lanes from_one{1, 2, 3, 4};

  Sets(std::uint64_t sets, unsigned ways)
      : sets_(static_cast<std::uint32_t>(sets)), ways_(ways), stride_((ways + 3) / 4 * 4) {}

  unsigned ways() const { return ways_; }
  unsigned stride() const { return stride_; }
  std::size_t size() const { return std::size_t{sets_} * stride_; }

  /// Where the line's set begins.
  std::size_t begin(Tag line) const {
    return std::size_t{(sets_ & (sets_ - 1)) == 0 ? line & (sets_ - 1) : line % sets_} * stride_;
  }

  /// The line's way in `set`, counted from 1, or else 0.
  int search(const Tag* set, Tag line) const {
    Lanes found{};
    Lanes way = from_one;
    for (const Tag* end = set + stride_; set != end; set += 4, way += 4) {
      found |= (load<Lanes>(set) == static_cast<std::int32_t>(line)) & way;
    }
    found |= __builtin_shufflevector(found, found, 2, 3, 0, 1);
    return found[0] | found[1];
  }

  template <class Vector>
  static Vector load(const void* from) {
    Vector value;
    std::memcpy(&value, from, sizeof value);
    return value;
  }

 private:
  std::uint32_t sets_;
  unsigned ways_;
  unsigned stride_;
};

/// For a first level. A hit needs only a new stamp, so the caller can keep a line's way and skip
/// the search. A stamp is the caller's clock plus the way, so the least stamp names the way to
/// evict.
class StampedCache {
 public:
  using Way = std::uint16_t;

  /// Stamps are compared as doubles, for which every CPU has a vector minimum. From `epoch` to
  /// `never` they are in the same order.
  static constexpr std::uint64_t epoch = 1ULL << 53;

  StampedCache(std::uint64_t sets, unsigned ways)
      : sets_(sets, ways), tags_(sets_.size() + 1, no_tag), stamps_(tags_.size(), never) {
    for (std::size_t way = 0; way < sets_.size(); ++way) {
      if (way % sets_.stride() < ways) clear(static_cast<Way>(way));
    }
  }

  /// The least step of the clock.
  std::uint64_t tick() const { return std::bit_ceil(tags_.size()); }

  /// In no set, and always empty.
  Way spare() const { return static_cast<Way>(sets_.size()); }

  Tag* tags() { return tags_.data(); }
  std::uint64_t* stamps() { return stamps_.data(); }

  /// spare() if the line is not there.
  Way find(Tag line) const {
    const std::size_t begin = sets_.begin(line);
    const int found = sets_.search(&tags_[begin], line);
    return found != 0 ? static_cast<Way>(begin + found - 1) : spare();
  }

  /// The way that `line` would replace.
  Way victim(Tag line) const {
    using Pair [[gnu::vector_size(16)]] = double;
    const auto least = [](auto a, auto b) { return a < b ? a : b; };
    const std::uint64_t* stamp = &stamps_[sets_.begin(line)];
    const std::uint64_t* end = stamp + sets_.stride();
    Pair low = Sets::load<Pair>(stamp);
    Pair high = Sets::load<Pair>(stamp + 2);
#pragma GCC unroll 4
    for (stamp += 4; stamp != end; stamp += 4) {
      low = least(low, Sets::load<Pair>(stamp));
      high = least(high, Sets::load<Pair>(stamp + 2));
    }
    low = least(low, high);
    return static_cast<Way>(std::bit_cast<std::uint64_t>(least(low[0], low[1])) & way_mask_);
  }

  void clear(Way way) {
    tags_[way] = no_tag;
    stamps_[way] = epoch / 2 + way;
  }

 private:
  static constexpr std::uint64_t never = 0x7feULL << 52;

  Sets sets_;
  std::vector<Tag> tags_;
  std::vector<std::uint64_t> stamps_;
  std::uint64_t way_mask_ = tick() - 1;
};

/// For the large outer levels: a third of the size, with each set in the order of use.
class OrderedCache {
 public:
  OrderedCache(std::uint64_t sets, unsigned ways)
      : sets_(sets, ways), tags_(lead + sets_.size(), no_tag) {}

  void prefetch(Tag line) const { __builtin_prefetch(&tags_[lead + sets_.begin(line)], 1); }

  /// Makes `line` the newest of its set. False if it had to be loaded.
  bool use(Tag line) {
    using Lanes = Sets::Lanes;
    Tag* set = &tags_[lead + sets_.begin(line)];
    const int found = sets_.search(set, line);
    const int moved = found + (static_cast<int>(sets_.ways()) & -static_cast<int>(found == 0));
    Lanes way = Sets::from_one + static_cast<int>(sets_.stride());
    for (Tag* at = set + sets_.stride(); at != set;) {
      at -= 4;
      way -= 4;
      const Lanes tags = way > moved ? Sets::load<Lanes>(at) : Sets::load<Lanes>(at - 1);
      std::memcpy(at, &tags, sizeof tags);
    }
    *set = line;
    return found != 0;
  }

  /// False if the line was not there.
  bool remove(Tag line) {
    Tag* set = &tags_[lead + sets_.begin(line)];
    Tag* end = set + sets_.ways();
    if (std::remove(set, end, line) == end) return false;
    end[-1] = no_tag;
    return true;
  }

 private:
  static constexpr std::size_t lead = 4;  // use() reads one tag before a set

  Sets sets_;
  std::vector<Tag> tags_;
};

}  // namespace tw
