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

  std::uint32_t count() const { return sets_; }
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
    found |= Lanes{found[2], found[3], found[0], found[1]};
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
  static constexpr unsigned spares = 64;

  /// Stamps are compared as doubles, for which every CPU has a vector minimum. From `epoch` to
  /// `never` they are in the same order.
  static constexpr std::uint64_t epoch = 1ULL << 53;

  StampedCache(std::uint64_t sets, unsigned ways)
      : sets_(sets, ways), tags_(sets_.size() + spares, no_tag), stamps_(tags_.size(), never) {
    for (std::size_t way = 0; way < sets_.size(); ++way) {
      if (way % sets_.stride() < ways) clear(static_cast<Way>(way));
    }
  }

  /// The least step of the clock.
  std::uint64_t tick() const { return std::bit_ceil(tags_.size()); }

  /// The first of some ways that are in no set, and always empty.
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
    const auto take = [&](const std::uint64_t* four) {
      const void* aligned = __builtin_assume_aligned(four, sizeof(Pair));  // as `new` aligns
      low = least(low, Sets::load<Pair>(aligned));
      high = least(high, Sets::load<Pair>(static_cast<const std::uint64_t*>(aligned) + 2));
    };
    for (stamp += 4; end - stamp >= 12; stamp += 12) {
      for (int i = 0; i < 12; i += 4) take(stamp + i);
    }
    for (; stamp != end; stamp += 4) take(stamp);
    low = least(low, high);
    return static_cast<Way>(std::bit_cast<std::uint64_t>(least(low[0], low[1])) & way_mask_);
  }

  /// The way at this place in the line's set.
  Way way_of(Tag line, unsigned place) const { return static_cast<Way>(sets_.begin(line) + place); }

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
  OrderedCache(std::uint64_t sets, unsigned ways, std::uint64_t lines = no_tag)
      : ways_(ways), sets_(sets, 0) {
    fit(lines);
  }

  /// All tags are below `lines`, until the next call. Ways that they cannot fill take no memory.
  void fit(std::uint64_t lines) {
    const std::uint64_t most_in_a_set = lines / sets_.count() + 1;
    const Sets wider(sets_.count(), std::min<std::uint64_t>(ways_, (most_in_a_set + 3) / 4 * 4));
    if (wider.ways() <= sets_.ways()) return;
    std::vector<Tag> tags(lead + wider.size(), no_tag);
    for (Tag set = 0; set < sets_.count() && !tags_.empty(); ++set) {
      std::copy_n(&tags_[lead + sets_.begin(set)], sets_.ways(), &tags[lead + wider.begin(set)]);
    }
    tags_ = std::move(tags);
    sets_ = wider;
  }

  void prefetch(Tag line) const {
    const Tag* set = &tags_[lead + sets_.begin(line)];
    __builtin_prefetch(set, 1);
    __builtin_prefetch(set + sets_.ways() - 1, 1);
  }

  bool holds(Tag line) const { return sets_.search(&tags_[lead + sets_.begin(line)], line) != 0; }

  struct Use {
    bool hit;
    Tag victim = no_tag;
  };

  /// Makes `line` the newest of its set. If it is not there, it replaces the oldest.
  Use use(Tag line) { return use(line, sets_.ways() - 1); }

  /// The same, but it replaces the line that is at `place` in the order of use.
  Use use(Tag line, unsigned place) {
    using Lanes = Sets::Lanes;
    Tag* set = &tags_[lead + sets_.begin(line)];
    const int found = sets_.search(set, line);
    const int moved = found + (static_cast<int>(place + 1) & -static_cast<int>(found == 0));
    const Tag victim = set[place] | -static_cast<Tag>(found != 0);
    Lanes way = Sets::from_one + static_cast<int>(sets_.stride());
    for (Tag* at = set + sets_.stride(); at != set;) {
      at -= 4;
      way -= 4;
      const Lanes tags = way > moved ? Sets::load<Lanes>(at) : Sets::load<Lanes>(at - 1);
      std::memcpy(at, &tags, sizeof tags);
    }
    *set = line;
    return {found != 0, victim};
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

  unsigned ways_;
  Sets sets_;
  std::vector<Tag> tags_;
};

}  // namespace tw
