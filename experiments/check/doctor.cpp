#include "experiments/check/doctor.hpp"

#include "counters/model/tally.hpp"
#include "counters/patterns/patterns.hpp"
#include "experiments/config/machine_file.hpp"
#include "experiments/host/diagnosis.hpp"
#include "experiments/record/record.hpp"
#include "experiments/run/counter_choice.hpp"

namespace tw {
namespace {

Json unless_empty(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json metrics_json(const std::vector<Metric>& metrics) {
  Json json;
  for (const Metric& metric : metrics) {
    json[metric.name] = {{"event", unless_empty(metric.event)},
                         {"meaning", unless_empty(metric.meaning)},
                         {"pass", metric.pass != 0 ? Json(pass_number(metric)) : Json()},
                         {"reason", unless_empty(metric.reason)}};
    add_coverage(metric, json[metric.name]);
  }
  return json;
}

Json diagnoses_json(const CounterPlan& papi, const CounterPlan& perf) {
  const PmuAccess access{pmu_refusal(), papi.backend->obstacle(),
                         !papi.dead.empty() || !perf.dead.empty()};
  Json json = Json::array();
  for (const Diagnosis& diagnosis : examine_system("/", access)) {
    json.push_back({{"topic", diagnosis.topic},
                    {"status", Diagnosis::status_names[diagnosis.status]},
                    {"text", diagnosis.text},
                    {"remedy", unless_empty(diagnosis.remedy)}});
  }
  return json;
}

Json cpus_json(const Topology& topology, const std::vector<CoreKind>& kinds, const Cores& cores) {
  Json json{
      {"usable", cpu_list_text(ids_of(topology.cpus()))},
      {"chosen", cpu_list_text(ids_of(cores.cpus))},
      {"family", cpu_family_names[static_cast<std::size_t>(CounterChooser::family_of(cores))]},
      {"core_kind", unless_empty(cores.kind_name())},
      {"core_kinds", Json::object()}};
  for (const CoreKind& kind : kinds) json["core_kinds"][kind.name] = cpu_list_text(kind.cpus);
  return json;
}

std::vector<PatternCheck> check(const CounterChoice& choice, const Topology& topology,
                                const Cores& cores) {
  const std::uint64_t most_bytes = available_memory() / 2;
  if (choice.machine) return check_cache_model(*choice.machine, most_bytes);
  if (!choice.plan) return {};
  const ScopedBinding binding(topology, std::array{cores.first});
  return check_hardware(*choice.plan, host_machine(topology, cores.first), most_bytes);
}

}  // namespace

Json doctor(const CounterOptions& options, const Topology& topology) {
  const std::vector<CoreKind> kinds = core_kinds(topology);
  const Cores cores = choose_cores(topology.cpus(), kinds, {}, 1);
  CounterChooser chooser(topology);
  CounterChoice choice{Counters::none, ""};
  Json problem;
  try {
    choice = chooser.choose(options, cores);
  } catch (const RunError& error) {
    problem = choice.reason = error.what();
  }

  Json counters{{"source", name_of(choice.source)}, {"reason", choice.reason}};
  for (const Counters source : {Counters::papi, Counters::perf}) {
    counters["sources"][std::string(name_of(source))] =
        metrics_json(chooser.plan(source, options, cores)->metrics());
  }
  counters["metrics"] = choice.plan      ? metrics_json(choice.plan->metrics())
                        : choice.machine ? metrics_json(Tally::metrics(*choice.machine, {}))
                                         : Json::object();
  if (choice.machine) counters["machine"] = machine_json(*choice.machine);

  Json checks = Json::array();
  for (const PatternCheck& each : check(choice, topology, cores)) {
    checks.push_back({{"pattern", each.pattern},
                      {"metric", each.metric},
                      {"found", each.found},
                      {"least", each.least},
                      {"most", each.most},
                      {"omitted", each.omitted},
                      {"passed", each.passed()}});
    if (each.passed()) continue;
    problem = std::string(name_of(choice.source)) +
              " miscounts a known pattern; try another --counters, or again on an idle machine";
  }
  return {{"host", host_json(topology)},
          {"cpus", cpus_json(topology, kinds, cores)},
          {"counters", counters},
          {"findings", diagnoses_json(*chooser.plan(Counters::papi, options, cores),
                                      *chooser.plan(Counters::perf, options, cores))},
          {"checks", checks},
          {"problem", problem}};
}

}  // namespace tw
