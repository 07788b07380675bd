#include "counters/model/tally.hpp"

#include <string>

namespace tw {
namespace {

template <std::size_t N>
Parts zero_parts(const std::array<std::string_view, N>& names) {
  Parts parts;
  for (const std::string_view name : names) parts.emplace_back(name, 0);
  return parts;
}

}  // namespace

std::uint64_t Tally::hidden(Level level) const {
  std::uint64_t count = 0;
  for (unsigned caches = level <= l3 ? level - l1 + 1 : 0; caches < hidden_.size(); ++caches) {
    for (unsigned tlbs = level <= l3 ? 0 : level - tlb + 1; tlbs < hidden_[0].size(); ++tlbs)
      count += hidden_[caches][tlbs];
  }
  return count;
}

std::vector<Metric> Tally::metrics(const Machine& machine, const std::vector<Tally>& processors) {
  const auto metric = [&](std::string_view name, Level level, const std::string& what,
                          Coverage::Tlb tlb_level = Coverage::Tlb::unknown) {
    Metric result{.name = std::string(name),
                  .event = "model:" + std::string(name),
                  .meaning = "modelled loads and stores that miss " + what,
                  .coverage = {Coverage::loads | Coverage::stores, tlb_level},
                  .by_structure = zero_parts(structure_names),
                  .by_cause = zero_parts(cause_names)};
    for (const Tally& tally : processors) {
      if (level < local) result.hidden = result.hidden.value_or(0) + tally.hidden(level);
      std::uint64_t& total = result.counts.emplace_back();
      for (std::size_t structure = 0; structure < structure_names.size(); ++structure) {
        for (std::size_t cause = 0; cause < cause_names.size(); ++cause) {
          std::uint64_t count = 0;
          for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
            count += tally.cells_[phase][level][structure][cause];
            result.by_phase[phase] +=
                static_cast<double>(tally.cells_[phase][level][structure][cause]);
          }
          total += count;
          result.by_structure[structure].second += count;
          result.by_cause[cause].second += count;
        }
      }
    }
    result.waiting = static_cast<std::uint64_t>(result.by_phase.of(Phase::waiting));
    return result;
  };
  const std::array counted{
      metric(standard::l1d, l1, "the L1 data cache"), metric(standard::l2, l2, "the L1 and the L2"),
      metric(standard::dtlb, tlb, "the first TLB", Coverage::Tlb::first),
      metric(standard::llc, machine.l3 ? l3 : l2, "every cache"),
      metric(standard::page_walks, machine.tlb2 ? tlb2 : tlb, "every TLB", Coverage::Tlb::last)};
  std::vector<Metric> metrics;
  for (const StandardMetric& each : standard_metrics) {
    const auto* found = std::ranges::find(counted, each.name, &Metric::name);
    metrics.push_back(found != counted.end()
                          ? *found
                          : Metric::missing(each.name, "the cache model counts only misses"));
  }
  metrics.push_back(metric("local_misses", local, "every cache, in memory of the PE's own node"));
  metrics.push_back(metric("remote_misses", remote, "every cache, in memory of another node"));
  return metrics;
}

}  // namespace tw
