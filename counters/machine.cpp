#include "counters/machine.hpp"

#include <fmt/format.h>

#include <bit>

namespace tw {
namespace {

void adopt(const char* level, std::optional<CacheGeometry> found, unsigned least_line,
           CacheGeometry& cache, std::vector<std::string>& assumptions) {
  const bool ways_unknown = found && found->ways == 0;
  if (ways_unknown) found->ways = cache.ways;
  if (found && std::has_single_bit(found->line_bytes) && found->line_bytes >= least_line &&
      found->sets() != 0) {
    cache = *found;
    if (ways_unknown) assumptions.push_back(fmt::format("{} has {} ways", level, cache.ways));
    return;
  }
  cache.line_bytes = std::max(cache.line_bytes, least_line);
  assumptions.push_back(fmt::format("{} has {} KiB, {} ways and {}-byte lines", level,
                                    cache.bytes >> 10, cache.ways, cache.line_bytes));
}

}  // namespace

Machine origin2000() {
  return {"origin2000",
          {32 << 10, 2, 32},
          {8 << 20, 2, 128},
          64,
          2 * (16 << 10),  // an entry maps a pair of pages
          10,
          100,
          60,
          {"misses cost 10 (L1), 100 (L2) and 60 (TLB) cycles"}};
}

Machine host_machine(std::optional<CacheGeometry> l1, std::optional<CacheGeometry> l2) {
  Machine machine{"host", {32 << 10, 8, 64}, {1 << 20, 8, 64}, 64, 4 << 10, 10, 60, 8, {}};
  adopt("L1", l1, 16, machine.l1, machine.assumptions);
  adopt("L2", l2, machine.l1.line_bytes, machine.l2, machine.assumptions);
  machine.assumptions.insert(
      machine.assumptions.end(),
      {"each PE has its own L1 and L2", "the TLB has 64 entries of 4 KiB, and no huge pages",
       "misses cost 10 (L1), 60 (L2) and 8 (TLB) cycles"});
  return machine;
}

}  // namespace tw
