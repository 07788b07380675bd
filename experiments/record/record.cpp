#include "experiments/record/record.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>

#include <algorithm>
#include <ctime>

#include "experiments/config/machine_file.hpp"
#include "experiments/config/model_choice.hpp"
#include "experiments/host/host.hpp"
#include "experiments/record/build_info.hpp"
#include "experiments/record/profile_json.hpp"
#include "experiments/run/results.hpp"

namespace tw {
namespace {

/// Null if `per` is 0.
Json ratio_json(std::uint64_t amount, double per) {
  return per > 0 ? Json(static_cast<double>(amount) / per) : Json();
}

Json events_json(const EventCounts& events) {
  return {{"committed", events.committed},
          {"processed", events.processed},
          {"rolled_back", events.rolled_back},
          {"primary_rollbacks", events.primary_rollbacks},
          {"secondary_rollbacks", events.secondary_rollbacks},
          {"reclaim_rollbacks", events.reclaim_rollbacks},
          {"cancelled", events.cancelled},
          {"remote", events.remote},
          {"rebuilt", events.rebuilt},
          {"large_rollbacks", events.large_rollbacks},
          {"resent", events.resent},
          {"aborted", events.aborted},
          {"buffers_searched", events.buffers_searched},
          {"forced", events.forced}};
}

Json events_json(const Outcome& outcome) {
  Json json = events_json(outcome.events);
  json["gvt_rounds"] = outcome.gvt_rounds;
  return json;
}

const char* on_or_off(bool is_on) { return is_on ? "on" : "off"; }

Json pass_json(const CountedPass& pass) {
  return {{"seconds", pass.seconds},
          {"events", events_json(pass.events)},
          {"prefetch", on_or_off(pass.with_prefetches)}};
}

Json metric_json(const Metric& metric, std::uint64_t committed) {
  if (!metric.counted()) {
    return {{"event", nullptr},     {"total", nullptr},  {"per_event", nullptr},
            {"waiting", nullptr},   {"counts", nullptr}, {"reason", metric.reason},
            {"flags", metric.flags}};
  }
  Json json{{"event", metric.event},
            {"meaning", metric.meaning},
            {"total", metric.total()},
            {"per_event", ratio_json(metric.total(), static_cast<double>(committed))},
            {"waiting", or_null(metric.waiting)},
            {"flags", metric.flags}};
  add_coverage(metric, json);
  if (committed == 0) json["reason"] = "no event was committed";
  if (metric.pass != 0) {
    json["pass"] = pass_number(metric);
    json["prefetch"] = on_or_off(metric.with_prefetches);
  }
  if (metric.hidden) json["hidden"] = *metric.hidden;
  if (metric.scheduled) json["scheduled"] = *metric.scheduled;
  return json;
}

Json parts_json(const Parts& parts) {
  Json json;
  for (const auto& [name, count] : parts) json[std::string(name)] = count;
  return json;
}

Json modelled_json(const ModelledPass& pass, const Machine& machine) {
  const double seconds =
      machine.clock_mhz ? static_cast<double>(pass.cycles) / (1e6 * *machine.clock_mhz) : 0;
  Json flags = Json::array();
  for (const Caveat& caveat : pass.substitutions) flags.push_back(caveat.kind);
  if (machine.is_noisy) flags.push_back(flag::noisy_calibration);
  return {
      {"cycles", pass.cycles},
      {"event_rate", ratio_json(pass.window_events, seconds)},
      {"time", parts_json(pass.time)},
      {"time_model", time_model_version},
      {"known_error",
       {{"median", median_ratio_error},
        {"largest", largest_ratio_error},
        {"speedup", median_speedup_error}}},
      {"flags", flags},
      {"page_bytes", pass.page_bytes},
      {"events", pass.is_partial ? events_json(pass.outcome.events) : events_json(pass.outcome)},
      {"covered",
       {{"from", pass.from}, {"until", pass.until}, {"committed", pass.outcome.window_events()}}}};
}

Json counters_json(const RunConfig& config, const RunResult& result) {
  const CounterChoice& choice = result.counters;
  Json json{{"source", name_of(choice.source)}, {"reason", choice.reason}};
  for (const Metric& metric : result.metrics) {
    json["metrics"][metric.name] = metric_json(metric, result.outcome().window_events());
  }
  for (const Metric& metric : result.metrics) {
    if (metric.by_cause.empty()) continue;
    json["breakdown"][metric.name] = {{"by_structure", parts_json(metric.by_structure)},
                                      {"by_cause", parts_json(metric.by_cause)}};
  }
  if (choice.plan) {
    json["multiplexed"] = choice.plan->multiplexed;
    json["passes"].push_back(pass_json(
        {result.timed.report.seconds, result.outcome().events, config.settings.prefetch}));
    for (const CountedPass& pass : result.counted) json["passes"].push_back(pass_json(pass));
  }
  if (choice.machine) json["machine"] = machine_json(*choice.machine);
  if (result.modelled) json["modelled_pass"] = modelled_json(*result.modelled, *choice.machine);
  return json;
}

/// The counts of one thread, or of one modelled PE.
Json share_json(const RunResult& result, std::size_t index) {
  Json json{{"source", name_of(result.counters.source)}};
  for (const Metric& metric : result.metrics) {
    json[metric.name] = metric.counted() ? Json(metric.counts[index]) : Json();
  }
  return json;
}

Json memory_json(const RunResult& result) {
  const Outcome& outcome = result.outcome();
  const auto processed = static_cast<double>(outcome.events.processed);
  const bool is_classic = outcome.buffer_bytes != 0;
  return {{"peak_rss_bytes", or_null(result.timed.peak_rss_bytes)},
          {"page_bytes", result.page_bytes},
          {"huge_page_bytes", or_null(result.timed.huge_page_bytes)},
          {"saved_bytes_per_event", ratio_json(outcome.saved_bytes, processed)},
          {"history_bytes_per_event", ratio_json(outcome.history_bytes, processed)},
          {"history_peak_bytes", outcome.history_peak_bytes},
          {"buffers", is_classic && outcome.buffers != unlimited ? Json(outcome.buffers) : Json()},
          {"buffer_bytes", is_classic ? Json(outcome.buffer_bytes) : Json()}};
}

Json timing_json(const RunResult& result) {
  const DriverReport& timed = result.timed.report;
  return {{"seconds", timed.seconds},
          {"event_rate", ratio_json(timed.outcome.window_events(), timed.seconds)},
          {"repeats", result.timed.repeats},
          {"measured_seconds", result.timed.measured_seconds},
          {"waiting_share", timed.waiting_share()},
          {"cpu_share", result.timed.conditions.cpu_share},
          {"modelled_pass_seconds", result.modelled ? Json(result.modelled->seconds) : Json()}};
}

Json window_json(const RunResult& result) {
  return {{"from", result.window_from},
          {"until", result.window_until},
          {"committed", result.outcome().window_events()},
          {"page_faults", result.timed.conditions.page_faults},
          {"flags", result.timing_flags}};
}

Json pilot_json(const std::optional<PilotSummary>& pilot) {
  if (!pilot) return {};
  return {
      {"events", pilot->events},
      {"until", pilot->until},
      {"seconds", pilot->seconds},
      {"speedup_bound", ratio_json(pilot->events, static_cast<double>(pilot->busiest_lp_events))},
      {"mapping_hash", fmt::format("{:016x}", pilot->mapping_hash)}};
}

Json balance_json(const RunResult& result) {
  const Outcome& outcome = result.outcome();
  std::uint64_t most = 0;
  for (const PeOutcome& pe : outcome.pes) most = std::max(most, pe.events.committed);
  const EventCounts& all = outcome.events;
  return {{"imbalance", ratio_json(most * outcome.pes.size(), static_cast<double>(all.committed))},
          {"remote_share", ratio_json(all.remote, static_cast<double>(all.processed))},
          {"pilot", pilot_json(result.pilot)}};
}

Json periods_json(const EventsByPeriod& events) {
  Json json;
  for (std::size_t power = 0; power < events.size(); ++power) {
    if (events[power] != 0) json[std::to_string(1U << power)] = events[power];
  }
  return json;
}

Json nodes_json(const std::vector<unsigned>& nodes) { return nodes.empty() ? Json() : Json(nodes); }

Json cache_json(const CacheInfo& cache) {
  return {{"bytes", cache.bytes},
          {"ways", cache.ways != 0 ? Json(cache.ways) : Json()},
          {"line_bytes", cache.line_bytes}};
}

Json placement_json(const RunResult& result, const Topology& topology) {
  Json bindings = Json::array();
  for (const ThreadReport& report : result.timed.report.threads) {
    bindings.push_back({{"thread", bindings.size()},
                        {"cpu", or_null(report.binding.cpu)},
                        {"numa_node", or_null(report.binding.node)},
                        {"memory_node", or_null(report.memory_node)},
                        {"memory_nodes", nodes_json(report.memory_nodes)},
                        {"bound_to", report.binding.allowed}});
  }
  return {{"threads", result.timed.report.threads.size()},
          {"oversubscribed", result.oversubscribed},
          {"usable_cpus", cpu_list_text(ids_of(topology.cpus()))},
          {"core_kind", result.core_kind.empty() ? Json() : Json(result.core_kind)},
          {"shared_memory_nodes", nodes_json(result.timed.shared_memory_nodes)},
          {"bindings", bindings}};
}

Json pes_json(const RunResult& result) {
  Json pes = Json::array();
  for (std::size_t thread = 0; thread < result.timed.report.threads.size(); ++thread) {
    const ThreadReport& report = result.timed.report.threads[thread];
    for (PeId pe = report.first_pe; pe != report.end_pe; ++pe) {
      const PeOutcome& outcome = result.outcome().pes[pe];
      Json counters;
      if (result.modelled) {
        counters = share_json(result, pe);
      } else if (result.counters.plan && pe == report.first_pe) {
        counters = share_json(result, thread);
      }
      pes.push_back({{"pe", pe},
                     {"thread", thread},
                     {"lps", outcome.lps},
                     {"events", events_json(outcome.events)},
                     {"waiting_seconds", report.waiting_seconds},
                     {"counters", counters}});
    }
  }
  return pes;
}

/// A model's module holds the kernel too.
Json build_json(const LoadedModel& model) {
  return {{"version", build_info().version},
          {"commit", build_info().commit},
          {"compiler", model.info.compiler},
          {"flags", model.flags}};
}

std::string date_text() { return fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr))); }

}  // namespace

void add_coverage(const Metric& metric, Json& json) {
  const Coverage& coverage = metric.coverage;
  Json& kinds = json["counts"];
  for (std::size_t bit = 0; bit < Coverage::kind_names.size(); ++bit) {
    if ((coverage.kinds >> bit & 1) != 0) kinds.push_back(Coverage::kind_names[bit]);
  }
  if (metric.name != standard::dtlb) return;
  json["tlb_level"] = coverage.tlb == Coverage::Tlb::first  ? Json("first")
                      : coverage.tlb == Coverage::Tlb::last ? Json("last")
                                                            : Json();
}

Json host_json(const Topology& topology) {
  Json caches = Json::object();
  for (const CacheInfo& cache : topology.caches(topology.cpus().front().id)) {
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

Json failure_record(const RunConfig& config, const std::string& reason) {
  return {{"schema", record_schema},
          {"date", date_text()},
          {"config", config_json(config)},
          {"failed", reason},
          {"host", {{"name", system_name().host}}},
          {"build", build_json(config.model)}};
}

Json make_record(const RunConfig& config, const RunResult& result, const Topology& topology) {
  const Outcome& outcome = result.outcome();
  Json warnings = Json::array();
  Json warning_kinds = Json::array();
  for (const Caveat& caveat : result.warnings) {
    warnings.push_back(caveat.warning());
    warning_kinds.push_back(caveat.kind);
  }
  return {
      {"schema", record_schema},
      {"date", date_text()},
      {"config", config_json(config)},
      {"options", options_json()},
      {"events", events_json(outcome)},
      {"model_hash", or_null(config.model.hash)},
      {"input_hashes", config.input_hashes},
      {"digest", digest_text(outcome.digest)},
      {"commit_digest", outcome.commit_digest ? Json(digest_text(outcome.commit_digest)) : Json()},
      {"verified", config.verifies},
      {"results", results_json(outcome.results)},
      {"window", window_json(result)},
      {"timing", timing_json(result)},
      {"memory", memory_json(result)},
      {"periods", periods_json(outcome.periods)},
      {"balance", balance_json(result)},
      {"counters", counters_json(config, result)},
      {"profile", result.profile ? profile_json(*result.profile, outcome) : Json()},
      {"placement", placement_json(result, topology)},
      {"pes", pes_json(result)},
      {"warnings", warnings},
      {"warning_kinds", warning_kinds},
      {"host", host_json(topology)},
      {"build", build_json(config.model)}};
}

Json describe_model(const LoadedModel& model) {
  Json params = Json::object();
  for (const Parameter& parameter : model.info.parameters) {
    const auto bound = [&](detail::ParameterNumber value) {
      return parameter.is_text() ? Json() : parameter_json(parameter, value);
    };
    params[parameter.name] = {{"default", parameter_json(parameter, parameter.value)},
                              {"min", bound(parameter.min)},
                              {"max", bound(parameter.max)},
                              {"help", parameter.help}};
    if (!parameter.choices.empty()) params[parameter.name]["choices"] = parameter.choices;
  }
  return {{"name", model.name},
          {"about", model.info.about},
          {"modes", model.info.modes},
          {"end", model.info.default_end},
          {"state_bytes", model.info.state_bytes},
          {"message_bytes", model.info.message_bytes},
          {"params", params}};
}

}  // namespace tw
