#include "experiments/config/machines.hpp"

#include <algorithm>

#include "base/parse.hpp"
#include "experiments/config/machine_file.hpp"
#include "experiments/host/host.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view shipped = "share/twstudy/machines";

const std::vector<std::string>& machine_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> found = installed_names(shipped);
    found.insert(found.begin(), "host");
    return found;
  }();
  return names;
}

}  // namespace

bool is_machine_name(std::string_view text) {
  return std::ranges::count(machine_names(), folded(text)) != 0;
}

NamedMachine find_machine(const std::string& text) {
  std::error_code unreadable;
  if (!is_machine_name(text) && fs::exists(text, unreadable)) {
    return {text, read_machine(text)};
  }
  const std::string& name = machine_names()[parse_name("machine", text, machine_names(), true)];
  if (name == "host") return {name, std::nullopt};
  return {name, read_machine(installed(shipped) / (name + ".json"))};
}

Machine host_machine(const Topology& topology, unsigned cpu) {
  HostFacts facts;
  const unsigned cores = std::max(1U, topology.total_cores());
  for (const CacheInfo& cache : topology.caches(cpu)) {
    if (cache.level > 3) continue;
    (cache.level == 1   ? facts.l1
     : cache.level == 2 ? facts.l2
                        : facts.l3) = {cache.bytes, cache.ways, cache.line_bytes};
    if (cache.level == 3) facts.cores_per_l3 = cache.cores;
  }
  facts.cores_per_node = std::clamp(topology.cores_per_node(), 1U, cores);
  facts.nodes = (cores + facts.cores_per_node - 1) / facts.cores_per_node;
  facts.page_bytes = small_page_size();
  facts.huge_page_bytes = huge_page_size();
  return host_machine(facts);
}

}  // namespace tw
