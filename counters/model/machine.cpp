#include "counters/model/machine.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>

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
    if (ways_unknown) assumptions.push_back(Machine::assumed_ways(level, found->ways));
    return {found->sets() * found->ways * found->line_bytes, found->ways, found->line_bytes,
            usual.miss_cycles};
  }
  usual.line_bytes = std::max(usual.line_bytes, least_line);
  assumptions.push_back(fmt::format("{} has {} KiB, {} ways and {}-byte lines", level,
                                    usual.bytes >> 10, usual.ways, usual.line_bytes));
  return usual;
}

}  // namespace

std::string Machine::assumed_ways(std::string_view level, unsigned ways) {
  return fmt::format("{} has {} ways", level, ways);
}

void Machine::assume_costs_from_latencies() {
  double latency = 0;
  for (CacheLevel* cache : {&l1, &l2, l3 ? &*l3 : nullptr}) {
    if (cache == nullptr) continue;
    latency += cache->miss_cycles;
    cache->line_cycles = std::ceil(latency / 16);
    cache->write_back_cycles = cache->line_cycles / 2;
  }
  const double longest = std::min(most_cycles, latency);
  const double near = std::min(most_cycles, (l1.miss_cycles + l2.miss_cycles) * (l3 ? 2 : 1));
  coherence = {near, near, std::max(0.0, longest - near),
               std::max(0.0, std::min(most_cycles, 2 * latency) - near)};
}

Machine host_machine(const HostFacts& facts) {
  Machine machine{};
  machine.name = "host";
  std::vector<std::string>& assumed = machine.assumptions;
  std::optional<CacheLevel> l1 = facts.l1;
  if (l1 && l1->bytes > std::uint64_t{l1->line_bytes} * Machine::most_first_entries) l1.reset();
  machine.l1 = adopt("L1", l1, {32 << 10, 8, 64, 10}, Machine::least_line, assumed);
  machine.l2 = adopt("L2", facts.l2, {1 << 20, 8, 64, facts.l3 ? 40.0 : 250.0},
                     machine.l1.line_bytes, assumed);
  if (facts.l3) {
    machine.l3 = adopt("L3", facts.l3, {32 << 20, 16, 64, 250}, machine.l2.line_bytes, assumed);
    machine.cores_per_l3 = std::max(1U, facts.cores_per_l3);
  }
  machine.tlb = {64, 64, 8};
  machine.tlb2 = {2048, 8, 30};
  machine.page_bytes = facts.page_bytes;
  machine.huge_page_bytes = facts.huge_page_bytes;
  machine.numa = {std::max(1U, facts.nodes), std::max(1U, facts.cores_per_node), 450};
  machine.assume_costs_from_latencies();
  assumed.insert(assumed.end(),
                 {"each PE has its own L1 and L2", Machine::assumed_tlbs, Machine::assumed_times});
  return machine;
}

}  // namespace tw
