#include "counters/model/machine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>

namespace tw {
namespace {

/// `usual`, with as much of `found` as is sound.
CacheLevel adopt(const char* level, std::optional<CacheLevel> found, CacheLevel usual,
                 unsigned least_line, std::vector<std::string>& assumptions) {
  const bool ways_unknown = found && found->ways == 0;
  if (ways_unknown) found->ways = usual.ways;
  if (found && std::has_single_bit(found->line_bytes) && found->line_bytes >= least_line &&
      found->line_bytes <= Machine::longest_line && found->ways <= Machine::most_ways &&
      found->sets() != 0) {
    if (ways_unknown) assumptions.push_back(fmt::format("{} has {} ways", level, found->ways));
    return {found->sets() * found->ways * found->line_bytes, found->ways, found->line_bytes,
            usual.miss_cycles};
  }
  usual.line_bytes = std::max(usual.line_bytes, least_line);
  assumptions.push_back(fmt::format("{} has {} KiB, {} ways and {}-byte lines", level,
                                    usual.bytes >> 10, usual.ways, usual.line_bytes));
  return usual;
}

}  // namespace

Machine host_machine(const HostFacts& facts) {
  Machine machine{};
  machine.name = "host";
  std::vector<std::string>& assumed = machine.assumptions;
  std::optional<CacheLevel> l1 = facts.l1;
  if (l1 && l1->bytes > std::uint64_t{l1->line_bytes} * Machine::most_first_entries) l1.reset();
  machine.l1 = adopt("L1", l1, {32 << 10, 8, 64, 10}, Machine::least_line, assumed);
  machine.l2 = adopt("L2", facts.l2, {1 << 20, 8, 64, facts.l3 ? 40U : 250U}, machine.l1.line_bytes,
                     assumed);
  if (facts.l3) {
    machine.l3 = adopt("L3", facts.l3, {32 << 20, 16, 64, 250}, machine.l2.line_bytes, assumed);
    machine.cores_per_l3 = std::max(1U, facts.cores_per_l3);
  }
  machine.tlb = {64, 64, 8};
  machine.tlb2 = {2048, 8, 30};
  machine.page_bytes = facts.page_bytes;
  machine.huge_page_bytes = facts.huge_page_bytes;
  machine.numa = {std::max(1U, facts.nodes), std::max(1U, facts.cores_per_node), 450};
  assumed.insert(assumed.end(), {"each PE has its own L1 and L2",
                                 "the TLBs have 64 and 2048 entries", "the cycles of each miss"});
  return machine;
}

}  // namespace tw
