#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "ross/host/hosted_rank.hpp"
#include "ross/values/containers.hpp"

namespace tw::ross {

inline bool lies_in(std::span<const std::byte> memory, const void* address, std::size_t bytes = 1) {
  const Rank::Stretch stretch{reinterpret_cast<std::uintptr_t>(memory.data()), memory.size()};
  return stretch.holds(address) &&
         stretch.holds(static_cast<const std::byte*>(address) + bytes - 1);
}

/// How something is reached, as C would spell it. Each step lies on the stack of the walk.
struct Path {
  const Path* outer = nullptr;
  std::string_view name{};
  std::size_t index = SIZE_MAX;
  bool is_offset = false;  // the index counts bytes of memory whose type is not known

  std::string text() const;
};

/// One part of a value.
struct Leaf {
  enum class Kind {
    number,
    count,    // of a container's items
    size,     // of a block
    address,  // of something that is not followed; 0 for null, and for a block that is freed
    link,     // to a block, as the order in which that was met, and an offset
  };

  Kind kind;
  std::uint64_t value;
  std::uint64_t place;  // a hash of where it is in its root or its block
  const std::byte* at;
  std::size_t bytes;
  const Type* type;
  const Path& path;
};

/// Lists the values in a rank's memory, and in all that those lead to. It leaves out padding, and
/// how a container is laid out. So two walks give the same if only the blocks' addresses differ.
class Walk {
 public:
  using Sink = std::function<void(const Leaf&)>;

  /// With `has_paths`, a path also tells how its block was reached, which takes longer.
  Walk(HostedRank& rank, Sink sink, bool has_paths = false)
      : rank_(rank), sink_(std::move(sink)), has_paths_(has_paths) {}

  /// If this is set and is false for a block, a pointer to that is only an address.
  std::function<bool(const RankHeap::Block&)> follows;

  /// If so, it may leave out words that are zero. A program may have gigabytes of those.
  bool skips_zeros = false;

  void add(std::string_view name, const void* begin, std::size_t bytes, const Type* type,
           std::uint64_t place);

  bool has_met(const void* block) const { return met_.contains(block); }

 private:
  struct Object {
    const std::byte* begin;
    std::size_t bytes;
    const Type* type;
    std::string name;
  };

  struct Met {
    std::uint64_t number;
    bool is_container = false;  // its items are listed as those of the container
  };

  void object(const Object& each, std::uint64_t place, bool is_block);
  void value(const std::byte* at, const Type* type, std::size_t bytes, std::uint64_t place,
             const Path& path);
  void items(const std::byte* at, const Type& item, std::size_t count, std::uint64_t place,
             const Path& path);
  void record(const std::byte* at, const Type& type, std::uint64_t place, const Path& path);
  void container(const std::byte* at, const Type& type, std::uint64_t place, const Path& path);
  void bits(const ItemRun& run, const std::byte* at, std::uint64_t place, const Path& path);
  void raw(const std::byte* at, std::size_t bytes, std::uint64_t place, const Path& path);
  void pointer(const std::byte* at, const Type* target, std::uint64_t place, const Path& path);
  bool may_point(std::uint64_t word) const;

  HostedRank& rank_;
  Sink sink_;
  bool has_paths_;
  std::unordered_map<const void*, Met> met_;
  std::uint64_t links_ = 0;
  std::deque<Object> waiting_;
};

}  // namespace tw::ross
