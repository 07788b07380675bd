#include "experiments/counter_choice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "experiments/findings.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

bool is_miss(std::size_t metric) { return metric <= static_cast<std::size_t>(Standard::llc); }
bool is_extra(std::size_t metric) { return metric >= standard_metrics.size(); }

/// How many of --events a plan counts, and how many of the four kinds of miss.
std::pair<int, int> worth(const CounterPlan& plan) {
  std::pair<int, int> counted;
  for (std::size_t i = 0; i < plan.entries.size(); ++i) {
    if (plan.entries[i].metric.pass == 0) continue;
    if (is_extra(i)) ++counted.first;
    if (is_miss(i)) ++counted.second;
  }
  return counted;
}

bool is_usable(const CounterPlan& plan) { return worth(plan) != std::pair(0, 0); }

/// Why a source counts no miss.
Finding obstacle(Counters source, const CounterPlan& plan) {
  const PmuAccess access{pmu_refusal(), plan.backend->obstacle(), !plan.dead.empty()};
  for (const Finding& finding : examine_system("/", access)) {
    if (finding.status == Finding::blocks) return finding;
  }
  return {"", Finding::blocks, plan.entries.front().metric.reason,
          source == Counters::papi ? "try --counters perf, or build against a newer PAPI"
                                   : "try --counters papi, or name raw events in --events"};
}

const Finding mixed_cores{"", Finding::blocks,
                          "--pin mixes kinds of core, whose counts cannot be added",
                          "name cores of one kind"};

[[noreturn]] void refuse(Counters source, const Finding& why) {
  throw RunError(fmt::format(
      "{} can count no misses here: {}; {}, or use --counters model (twstudy doctor says more)",
      source == Counters::papi ? "PAPI" : "perf", why.text, why.remedy));
}

}  // namespace

void check_readings(const CounterPlan& plan, const std::vector<Metric>& metrics) {
  std::string cause;
  for (std::size_t i = 0; i < plan.entries.size(); ++i) {
    if (plan.entries[i].metric.pass == 0 || !(is_miss(i) || is_extra(i))) continue;
    if (metrics[i].counted()) return;
    if (cause.empty()) cause = metrics[i].reason;
  }
  throw CounterError(cause);
}

void refuse_failed_source(Counters source, const std::string& cause) {
  refuse(source, {"", Finding::blocks, cause,
                  "raise ulimit -n if files ran out, or else stop other users of the PMU"});
}

Cores choose_cores(const std::vector<Cpu>& usable, const std::vector<CoreKind>& kinds,
                   const Pin& pin, PeId pes) {
  for (const CoreKind& kind : kinds) {
    const auto is_of_kind = [&](unsigned id) { return std::ranges::count(kind.cpus, id) != 0; };
    if (pin.policy == Pin::Policy::list) {
      const auto used = std::span(pin.list).first(std::min<std::size_t>(pes, pin.list.size()));
      if (std::all_of(used.begin(), used.end(), is_of_kind)) return {usable, kind};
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
  const Cores usual = choose_cores(topology.cpus(), core_kinds(), {}, 1);
  for (const Cpu& cpu : usual.cpus) cores.insert(cpu.core);
  const auto by_quota = static_cast<std::size_t>(std::max(1.0, cpu_quota().value_or(max_pes)));
  return std::min<std::size_t>({cores.size(), openmp_thread_limit(), by_quota, max_pes});
}

CpuFamily CounterChooser::family_of(const Cores& cores) {
  std::ifstream cpuinfo("/proc/cpuinfo");
  return cpu_family(cpuinfo, cores.kind_name());
}

std::shared_ptr<const CounterPlan> CounterChooser::plan(Counters source,
                                                        const CounterOptions& options,
                                                        const Cores& cores) {
  auto& known = plans_[{source, options.events, options.multiplex, cores.kind_name()}];
  if (known) return known;
  std::optional<ScopedBinding> binding;  // an event of one kind of core counts nothing on another
  if (cores.kind) binding.emplace(topology_, cores.kind->cpus);
  const CpuFamily family = family_of(cores);
  const bool papi = source == Counters::papi;
  known = std::make_shared<CounterPlan>(plan_counters(
      papi ? papi_backend() : perf_backend(family, cores.kind ? cores.kind->pmu_type : 0),
      metric_requests(family, papi, options.events), options.multiplex));
  return known;
}

CounterChoice CounterChooser::choose(const CounterOptions& options, const Cores& cores) {
  const Counters source = options.source;
  if (source == Counters::none) return {source, "asked for"};
  if (source == Counters::model || options.machine) return modelled(options, "asked for");
  if (source == Counters::automatic) return choose_freely(options, cores);
  if (cores.mixed) refuse(source, mixed_cores);
  const auto named = plan(source, options, cores);
  if (!is_usable(*named)) refuse(source, obstacle(source, *named));
  return {source, "asked for", named};
}

CounterChoice CounterChooser::choose_freely(const CounterOptions& options, const Cores& cores) {
  if (cores.mixed) return modelled(options, mixed_cores.text);
  const auto papi = plan(Counters::papi, options, cores);
  const auto perf = plan(Counters::perf, options, cores);
  if (worth(*perf).second != 0 && worth(*perf) > worth(*papi)) {
    return {Counters::perf, "it counts more of the metrics than this PAPI does", perf};
  }
  if (is_usable(*papi)) return {Counters::papi, "PAPI can count here", papi};
  if (why_no_hardware_.empty()) {
    why_no_hardware_ = perf->dead.empty() ? obstacle(Counters::papi, *papi).text
                                          : obstacle(Counters::perf, *perf).text;
  }
  return modelled(options, why_no_hardware_);
}

CounterChoice CounterChooser::modelled(const CounterOptions& options, std::string reason) const {
  const bool described = options.machine && options.machine->described;
  return {Counters::model, std::move(reason), nullptr,
          described ? options.machine->described : host_machine(topology_)};
}

}  // namespace tw
