#include "experiments/run/counter_choice.hpp"

#include <fmt/format.h>

#include <fstream>

#include "experiments/host/diagnosis.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {
namespace {

bool is_extra(std::size_t metric) { return metric >= standard_metrics.size(); }
bool is_main(std::size_t metric) { return !is_extra(metric) && standard_metrics[metric].is_main; }

/// How many of --events a plan counts, and how many of the main kinds of miss.
std::pair<int, int> worth(const CounterPlan& plan) {
  std::pair<int, int> counted;
  for (std::size_t i = 0; i < plan.entries.size(); ++i) {
    if (plan.entries[i].metric.pass == 0) continue;
    if (is_extra(i)) ++counted.first;
    if (is_main(i)) ++counted.second;
  }
  return counted;
}

bool is_usable(const CounterPlan& plan) { return worth(plan) != std::pair(0, 0); }

/// Why a source counts no miss.
Diagnosis obstacle(Counters source, const CounterPlan& plan) {
  const PmuAccess access{pmu_refusal(), plan.backend->obstacle(), !plan.dead.empty()};
  for (const Diagnosis& diagnosis : examine_system("/", access)) {
    if (diagnosis.status == Diagnosis::blocks) return diagnosis;
  }
  return {"", Diagnosis::blocks, plan.entries.front().metric.reason,
          source == Counters::papi ? "try --counters perf, or build against a newer PAPI"
                                   : "try --counters papi, or name raw events in --events"};
}

const Diagnosis mixed_cores{"", Diagnosis::blocks,
                            "--pin mixes kinds of core, whose counts cannot be added",
                            "name cores of one kind"};

[[noreturn]] void refuse(Counters source, const Diagnosis& why) {
  throw RunError(fmt::format(
      "{} can count no misses here: {}; {}, or use --counters model (twstudy doctor says more)",
      source == Counters::papi ? "PAPI" : "perf", why.text, why.remedy));
}

}  // namespace

void check_readings(const CounterPlan& plan, const std::vector<Metric>& metrics) {
  std::string cause;
  for (std::size_t i = 0; i < plan.entries.size(); ++i) {
    if (plan.entries[i].metric.pass == 0 || !(is_main(i) || is_extra(i))) continue;
    if (metrics[i].counted()) return;
    if (cause.empty()) cause = metrics[i].reason;
  }
  throw CounterError(cause);
}

void refuse_failed_source(Counters source, const std::string& cause) {
  refuse(source, {"", Diagnosis::blocks, cause,
                  "raise ulimit -n if files ran out, or else stop other users of the PMU"});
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
  if (source == Counters::model || options.machine) return modelled(options, cores, "asked for");
  if (source == Counters::automatic) return choose_freely(options, cores);
  if (cores.mixed) refuse(source, mixed_cores);
  const auto named = plan(source, options, cores);
  if (!is_usable(*named)) refuse(source, obstacle(source, *named));
  return {source, "asked for", named};
}

CounterChoice CounterChooser::choose_freely(const CounterOptions& options, const Cores& cores) {
  if (cores.mixed) return modelled(options, cores, mixed_cores.text);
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
  return modelled(options, cores, why_no_hardware_);
}

CounterChoice CounterChooser::modelled(const CounterOptions& options, const Cores& cores,
                                       std::string reason) const {
  const bool described = options.machine && options.machine->described;
  return {Counters::model, std::move(reason), nullptr,
          described ? options.machine->described : host_machine(topology_, cores.first)};
}

}  // namespace tw
