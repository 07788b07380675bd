#include "experiments/provision.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "counters/cache_model.hpp"
#include "counters/papi.hpp"
#include "experiments/host.hpp"
#include "sim/drivers/threads.hpp"
#include "sim/errors.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

Machine describe_machine(MachineName name, const Topology& topology) {
  if (name == MachineName::origin2000) return origin2000();
  std::array<std::optional<CacheGeometry>, 2> levels;
  for (const CacheInfo& cache : topology.caches()) {
    if (cache.level <= 2) levels[cache.level - 1] = {cache.bytes, cache.ways, cache.line_bytes};
  }
  return host_machine(levels[0], levels[1]);
}

}  // namespace

Provisioner::Provisioner(const Topology& topology)
    : topology_(topology), available_memory_(available_memory()) {}

Provision Provisioner::provide(const RunConfig& config) {
  const unsigned most_threads =
      config.scheduling == Scheduling::threads ? openmp_thread_limit() : 1;
  Provision provision{config.settings,
                      plan_threads(topology_.cpus(), config.pin, config.settings.pes, most_threads),
                      config.counters};
  choose_source(config, provision);
  budget_memory(config, provision);
  return provision;
}

bool Provisioner::can_measure(PeId pes) {
  std::set<unsigned> cores;
  for (const Cpu& cpu : topology_.cpus()) cores.insert(cpu.core);
  return pes <= std::min<std::size_t>(cores.size(), openmp_thread_limit()) &&
         pes <= cpu_quota().value_or(pes) && papi_obstacle({}).empty();
}

const std::string& Provisioner::papi_obstacle(const std::vector<std::string>& events) {
  const auto [entry, is_new] = papi_obstacles_.try_emplace(events);
  if (is_new) entry->second = PapiCounters(papi_requests(events), 0).obstacle();
  return entry->second;
}

void Provisioner::choose_source(const RunConfig& config, Provision& provision) {
  provision.source_reason = "asked for";
  const bool automatic = config.counters == Counters::automatic;
  if (automatic && config.machine) {
    provision.source = Counters::model;
  } else if (automatic || config.counters == Counters::papi) {
    const std::string& obstacle = papi_obstacle(config.events);
    if (!obstacle.empty() && !automatic) {
      throw RunError("PAPI can count nothing here: " + obstacle +
                     "; use --counters model, or see docs/counters.md");
    }
    provision.source = obstacle.empty() ? Counters::papi : Counters::model;
    if (automatic) provision.source_reason = obstacle.empty() ? "PAPI can count here" : obstacle;
  }
  if (provision.source == Counters::model) {
    provision.machine = describe_machine(config.machine.value_or(MachineName::host), topology_);
  }
}

/// Refuses a run that cannot start, and holds one that can to the memory there is.
void Provisioner::budget_memory(const RunConfig& config, Provision& provision) const {
  Settings& settings = provision.settings;
  const Footprint needs = config.model.module.factory().footprint(config.parameters, settings);
  const double own = needs.lp_bytes + needs.event_bytes;
  const double modelling =
      provision.machine ? CacheModel::bytes_needed(*provision.machine, settings.pes, own) : 0;
  const double available = 0.95 * static_cast<double>(available_memory_);
  // A quarter is kept for what the limit does not count: channels, and pools that are part full.
  const double for_events = 0.75 * (available - modelling - needs.lp_bytes);
  if (needs.event_bytes >= for_events) {
    throw InputError(fmt::format(
        "the run needs about {} of memory for {} LPs and their events, and {} is available; "
        "make the model{} smaller",
        bytes_text(needs.lp_bytes + needs.event_bytes / 0.75 + modelling), needs.lps,
        bytes_text(available),
        settings.state_bytes > config.model.info.state_bytes ? " or --state-bytes" : ""));
  }
  settings.machine_memory = static_cast<std::uint64_t>(available - modelling);
  settings.memory_limit =
      std::min(config.memory_limit.value_or(unlimited), static_cast<std::uint64_t>(for_events));
}

}  // namespace tw
