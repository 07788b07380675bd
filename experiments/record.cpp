#include "experiments/record.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <cmath>
#include <ctime>

#include "experiments/build_info.hpp"
#include "experiments/counter_record.hpp"
#include "experiments/host.hpp"

namespace tw {
namespace {

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

template <class Enum, std::size_t N>
std::string_view name_in(const std::array<std::string_view, N>& names, Enum value) {
  return names[static_cast<std::size_t>(value)];
}

Json typed(const Parameter& parameter, double value) {
  if (parameter.type == Parameter::Type::flag) return value != 0;
  if (parameter.type == Parameter::Type::choice)
    return parameter.choices.at(static_cast<std::size_t>(value));
  if (parameter.type == Parameter::Type::integer) return static_cast<std::int64_t>(value);
  return value;
}

Json results_json(const Results& results) {
  Json json = Json::object();
  for (const Result& result : results) {
    const double* real = std::get_if<double>(&result.value);
    json[result.name] =
        real != nullptr && !std::isfinite(*real)
            ? Json()
            : std::visit([](const auto& value) { return Json(value); }, result.value);
  }
  return json;
}

Json memory_json(const RunResult& result) {
  const Outcome& outcome = result.outcome();
  const auto processed = static_cast<double>(outcome.events.processed);
  return {{"peak_rss_bytes", or_null(result.peak_rss_bytes)},
          {"page_bytes", result.page_bytes},
          {"huge_page_bytes", or_null(result.timed.huge_page_bytes)},
          {"saved_bytes_per_event", ratio_json(outcome.saved_bytes, processed)},
          {"history_bytes_per_event", ratio_json(outcome.history_bytes, processed)},
          {"history_peak_bytes", outcome.history_peak_bytes}};
}

Json timing_json(const RunResult& result) {
  const DriverReport& timed = result.timed.report;
  return {{"seconds", timed.seconds},
          {"event_rate", ratio_json(timed.outcome.window_events(), timed.seconds)},
          {"waiting_share", timed.waiting_share()},
          {"cpu_share", result.timed.conditions.cpu_share},
          {"modelled_pass_seconds", result.modelled ? Json(result.modelled->seconds) : Json()}};
}

Json window_json(const RunConfig& config, const RunResult& result) {
  return {{"from", config.settings.warmup},
          {"committed", result.outcome().window_events()},
          {"page_faults", result.timed.conditions.page_faults},
          {"flags", result.timing_flags}};
}

Json nodes_json(const std::vector<unsigned>& nodes) { return nodes.empty() ? Json() : Json(nodes); }

Json cache_json(const CacheInfo& cache) {
  return {{"bytes", cache.bytes},
          {"ways", cache.ways != 0 ? Json(cache.ways) : Json()},
          {"line_bytes", cache.line_bytes}};
}

Json placement_json(const RunResult& result, const Topology& topology) {
  Json bindings = Json::array();
  for (const WorkerReport& worker : result.timed.report.workers) {
    bindings.push_back({{"thread", bindings.size()},
                        {"cpu", or_null(worker.binding.cpu)},
                        {"numa_node", or_null(worker.binding.node)},
                        {"memory_node", or_null(worker.memory_node)},
                        {"memory_nodes", nodes_json(worker.memory_nodes)},
                        {"bound_to", worker.binding.allowed}});
  }
  return {{"threads", result.timed.report.workers.size()},
          {"oversubscribed", result.oversubscribed},
          {"usable_cpus", cpu_list_text(ids_of(topology.cpus()))},
          {"core_kind", result.core_kind.empty() ? Json() : Json(result.core_kind)},
          {"shared_memory_nodes", nodes_json(result.timed.shared_memory_nodes)},
          {"bindings", bindings}};
}

Json pes_json(const RunResult& result) {
  Json pes = Json::array();
  for (std::size_t thread = 0; thread < result.timed.report.workers.size(); ++thread) {
    const WorkerReport& worker = result.timed.report.workers[thread];
    for (PeId pe = worker.first_pe; pe != worker.end_pe; ++pe) {
      const PeOutcome& outcome = result.outcome().pes[pe];
      Json counters;
      if (result.modelled) {
        counters = share_json(result, pe);
      } else if (result.counters.plan && pe == worker.first_pe) {
        counters = share_json(result, thread);
      }
      pes.push_back({{"pe", pe},
                     {"thread", thread},
                     {"lps", outcome.lps},
                     {"events", events_json(outcome.events)},
                     {"waiting_seconds", worker.waiting_seconds},
                     {"counters", counters}});
    }
  }
  return pes;
}

std::string date_text() { return fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr))); }

}  // namespace

Json config_json(const RunConfig& config) {
  Json params = Json::object();
  for (std::size_t i = 0; i < config.parameters.size(); ++i) {
    const Parameter& parameter = config.model.info.parameters[i];
    params[parameter.name] = typed(parameter, config.parameters[i]);
  }
  const Settings& settings = config.settings;
  const CounterOptions& counters = config.counters;
  const std::string pin = config.pin.policy == Pin::Policy::list
                              ? fmt::format("{}", fmt::join(config.pin.list, ","))
                              : std::string(name_in(pin_names, config.pin.policy));
  return {{"model", config.model.name},
          {"mode", name_of(settings.mode)},
          {"procs", settings.pes},
          {"end", settings.end},
          {"warmup", settings.warmup},
          {"seed", settings.seed},
          {"params", params},
          {"period", settings.period},
          {"lookback", or_null(settings.lookback)},
          {"state_bytes", settings.state_bytes},
          {"gvt_interval", settings.gvt_interval},
          {"history_limit", settings.history_limit},
          {"memory_limit", or_null(config.memory_limit)},
          {"zero_delay_limit", settings.zero_delay_limit},
          {"pin", pin},
          {"schedule", name_in(scheduling_names, config.scheduling)},
          {"schedule_seed", config.schedule_seed},
          {"huge_pages", name_in(huge_pages_names, config.huge_pages)},
          {"prefetch", settings.prefetch ? "on" : "off"},
          {"counters", name_of(counters.source)},
          {"events", counters.events},
          {"multiplex", counters.multiplex},
          {"machine", counters.machine ? Json(counters.machine->name) : Json()}};
}

Json host_json(const Topology& topology) {
  Json caches = Json::object();
  for (const CacheInfo& cache : topology.caches()) {
    caches[cache.level == 1 ? "l1d" : fmt::format("l{}", cache.level)] = cache_json(cache);
  }
  const SystemName system = system_name();
  return {{"name", system.host},
          {"cpu", topology.cpu_model()},
          {"architecture", system.architecture},
          {"packages", topology.total_packages()},
          {"numa_nodes", topology.total_nodes()},
          {"cores", topology.total_cores()},
          {"cpus", topology.total_cpus()},
          {"caches", caches},
          {"kernel", system.kernel},
          {"huge_pages", or_null(huge_page_setting())}};
}

Json build_json() {
  const BuildInfo build = build_info();
  return {{"version", build.version},
          {"commit", build.commit},
          {"compiler", build.compiler},
          {"flags", build.flags}};
}

Json failure_record(const RunConfig& config, const std::string& reason) {
  return {{"schema", record_schema},
          {"date", date_text()},
          {"config", config_json(config)},
          {"failed", reason},
          {"host", {{"name", system_name().host}}},
          {"build", build_json()}};
}

Json make_record(const RunConfig& config, const RunResult& result, const Topology& topology) {
  const Outcome& outcome = result.outcome();
  return {{"schema", record_schema},
          {"date", date_text()},
          {"config", config_json(config)},
          {"events", events_json(outcome)},
          {"model_hash", config.model.hash ? Json(*config.model.hash) : Json()},
          {"digest", fmt::format("{:016x}", outcome.digest)},
          {"results", results_json(outcome.results)},
          {"window", window_json(config, result)},
          {"timing", timing_json(result)},
          {"memory", memory_json(result)},
          {"counters", counters_json(result)},
          {"placement", placement_json(result, topology)},
          {"pes", pes_json(result)},
          {"warnings", result.warnings},
          {"host", host_json(topology)},
          {"build", build_json()}};
}

Json describe_model(const LoadedModel& model) {
  Json modes = Json::array();
  for (const Mode mode : model.info.modes) modes.push_back(name_of(mode));
  Json params = Json::object();
  for (const Parameter& parameter : model.info.parameters) {
    params[parameter.name] = {{"default", typed(parameter, parameter.value)},
                              {"min", typed(parameter, parameter.min)},
                              {"max", typed(parameter, parameter.max)},
                              {"help", parameter.help}};
    if (!parameter.choices.empty()) params[parameter.name]["choices"] = parameter.choices;
  }
  return {{"name", model.name},
          {"about", model.info.about},
          {"modes", modes},
          {"end", model.info.default_end},
          {"state_bytes", model.info.state_bytes},
          {"message_bytes", model.info.message_bytes},
          {"params", params}};
}

std::string json_text(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + '\n';
}

}  // namespace tw
