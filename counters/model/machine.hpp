#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tw {

// Each access takes one cycle, and `miss_cycles` more at each level that it misses. The cycles set
// the pace of the PEs, and so only indirectly change a count.

struct CacheLevel {
  std::uint64_t bytes;
  unsigned ways;
  unsigned line_bytes;  // a power of two, and no less than that of the level before
  unsigned miss_cycles = 0;

  std::uint64_t sets() const { return bytes / ways / line_bytes; }
};

struct TlbLevel {
  unsigned entries;
  unsigned ways;
  unsigned miss_cycles = 0;
};

struct Numa {
  unsigned nodes = 1;
  unsigned cores_per_node = 1;
  unsigned remote_miss_cycles = 0;  // in place of the last cache's miss_cycles
};

/// What the cache model takes the machine to be. Each core has all of it to itself but the L3.
struct Machine {
  static constexpr unsigned least_line = 16;
  static constexpr unsigned longest_line = 1024;
  static constexpr unsigned most_ways = 4096;
  static constexpr unsigned most_first_entries =
      8192;  // lines of the L1, and entries of the first TLB

  std::string name;
  CacheLevel l1;
  CacheLevel l2;
  std::optional<CacheLevel> l3;
  unsigned cores_per_l3 = 1;
  TlbLevel tlb;
  std::optional<TlbLevel> tlb2;
  std::uint64_t page_bytes;  // these three are powers of two
  std::optional<std::uint64_t> huge_page_bytes;
  unsigned pages_per_entry = 1;
  Numa numa{};
  std::vector<std::string> assumptions{};

  const CacheLevel& last_cache() const { return l3 ? *l3 : l2; }
  std::uint64_t tlb_entry_bytes() const { return page_bytes * pages_per_entry; }
  unsigned cores() const { return numa.nodes * numa.cores_per_node; }
};

/// What the system says of the machine that the process runs on. Ways may be 0, for unknown.
struct HostFacts {
  std::optional<CacheLevel> l1{};
  std::optional<CacheLevel> l2{};
  std::optional<CacheLevel> l3{};
  unsigned cores_per_l3 = 1;
  unsigned nodes = 1;
  unsigned cores_per_node = 1;
  std::uint64_t page_bytes = 4096;
  std::optional<std::uint64_t> huge_page_bytes{};  // if a run can have them
};

/// What is absent or impossible is assumed, and said to be.
Machine host_machine(const HostFacts& facts);

}  // namespace tw
