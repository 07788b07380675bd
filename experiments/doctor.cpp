#include "experiments/doctor.hpp"

#include "counters/model/tally.hpp"
#include "counters/patterns.hpp"
#include "experiments/counter_choice.hpp"
#include "experiments/counter_record.hpp"
#include "experiments/findings.hpp"
#include "experiments/machine_file.hpp"
#include "experiments/record.hpp"

namespace tw {
namespace {

Json or_null(const std::string& text) { return text.empty() ? Json() : Json(text); }

Json metrics_json(const std::vector<Metric>& metrics) {
  Json json;
  for (const Metric& metric : metrics) {
    json[metric.name] = {{"event", or_null(metric.event)},
                         {"meaning", or_null(metric.meaning)},
                         {"pass", metric.pass != 0 ? Json(metric.pass) : Json()},
                         {"reason", or_null(metric.reason)}};
    add_coverage(metric, json[metric.name]);
  }
  return json;
}

Json findings_json(const CounterPlan& papi, const CounterPlan& perf) {
  const PmuAccess access{pmu_refusal(), papi.backend->obstacle(),
                         !papi.dead.empty() || !perf.dead.empty()};
  Json json = Json::array();
  for (const Finding& finding : examine_system("/", access)) {
    json.push_back({{"topic", finding.topic},
                    {"status", Finding::status_names[finding.status]},
                    {"text", finding.text},
                    {"remedy", or_null(finding.remedy)}});
  }
  return json;
}

Json cpus_json(const Topology& topology, const std::vector<CoreKind>& kinds, const Cores& cores) {
  Json json{
      {"usable", cpu_list_text(ids_of(topology.cpus()))},
      {"chosen", cpu_list_text(ids_of(cores.cpus))},
      {"family", cpu_family_names[static_cast<std::size_t>(CounterChooser::family_of(cores))]},
      {"core_kind", or_null(cores.kind_name())},
      {"core_kinds", Json::object()}};
  for (const CoreKind& kind : kinds) json["core_kinds"][kind.name] = cpu_list_text(kind.cpus);
  return json;
}

std::vector<PatternCheck> check(const CounterChoice& choice, const Topology& topology,
                                const Cores& cores) {
  const std::uint64_t most_bytes = available_memory() / 2;
  if (choice.machine) return check_model(*choice.machine, most_bytes);
  if (!choice.plan) return {};
  const ScopedBinding binding(topology, std::array{cores.cpus.front().id});
  return check_hardware(*choice.plan, host_machine(topology), most_bytes);
}

}  // namespace

Json doctor(const CounterOptions& options, const Topology& topology) {
  const std::vector<CoreKind> kinds = core_kinds();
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
          {"findings", findings_json(*chooser.plan(Counters::papi, options, cores),
                                     *chooser.plan(Counters::perf, options, cores))},
          {"checks", checks},
          {"problem", problem}};
}

}  // namespace tw
