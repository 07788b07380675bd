#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tw {

struct CacheGeometry {
  std::uint64_t bytes;
  unsigned ways;
  unsigned line_bytes;  // a power of two, from 16 up

  std::uint64_t sets() const { return bytes / ways / line_bytes; }
};

/// What the cache model takes each PE's processor to be.
struct Machine {
  std::string name;
  CacheGeometry l1;
  CacheGeometry l2;  // its lines are no shorter than the L1's
  unsigned tlb_entries;
  unsigned tlb_entry_bytes;  // what one entry maps: a power of two, up to 64 KiB

  // Cycles added to the one that each access takes. They set the pace of the PEs, and so only
  // indirectly change a count.
  unsigned l1_miss_cycles;
  unsigned l2_miss_cycles;
  unsigned tlb_miss_cycles;

  std::vector<std::string> assumptions;
};

/// The SGI Origin 2000 of the 1999 study.
Machine origin2000();

/// A machine with these caches. What is absent or impossible is assumed, and said to be.
Machine host_machine(std::optional<CacheGeometry> l1, std::optional<CacheGeometry> l2);

}  // namespace tw
