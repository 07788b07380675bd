#include "experiments/host/cores.hpp"

#include <algorithm>
#include <set>

#include "sim/drivers/threads.hpp"

namespace tw {

Cores choose_cores(const std::vector<Cpu>& usable, const std::vector<CoreKind>& kinds,
                   const Pin& pin, PeId pes) {
  for (const CoreKind& kind : kinds) {
    const auto is_of_kind = [&](unsigned id) { return std::ranges::count(kind.cpus, id) != 0; };
    if (pin.policy == Pin::Policy::list) {
      const auto used = std::span(pin.list).first(std::min<std::size_t>(pes, pin.list.size()));
      if (std::all_of(used.begin(), used.end(), is_of_kind))
        return {usable, kind, false, used.front()};
      continue;
    }
    std::vector<Cpu> cpus = usable;
    std::erase_if(cpus, [&](const Cpu& cpu) { return !is_of_kind(cpu.id); });
    if (!cpus.empty()) return {cpus, kind};
  }
  return {usable, std::nullopt, !kinds.empty()};
}

PeId usable_cores(const Topology& topology) {
  std::set<unsigned> cores;
  const Cores usual = choose_cores(topology.cpus(), core_kinds(topology), {}, 1);
  for (const Cpu& cpu : usual.cpus) cores.insert(cpu.core);
  const auto by_quota = static_cast<std::size_t>(std::max(1.0, cpu_quota().value_or(max_pes)));
  return std::min<std::size_t>({cores.size(), openmp_thread_limit(), by_quota, max_pes});
}

}  // namespace tw
