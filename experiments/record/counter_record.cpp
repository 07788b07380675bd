#include "experiments/record/counter_record.hpp"

#include "experiments/config/machine_file.hpp"

namespace tw {
namespace {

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
            {"waiting", metric.waiting ? Json(*metric.waiting) : Json()},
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
  return {{"cycles", pass.cycles},
          {"event_rate", ratio_json(pass.outcome.window_events(), seconds)},
          {"time", parts_json(pass.time)},
          {"time_model", time_model_version},
          {"known_error",
           {{"median", median_ratio_error},
            {"largest", largest_ratio_error},
            {"speedup", median_speedup_error}}},
          {"flags", flags},
          {"page_bytes", pass.page_bytes},
          {"events", events_json(pass.outcome)}};
}

}  // namespace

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
          {"buffers_searched", events.buffers_searched}};
}

Json events_json(const Outcome& outcome) {
  Json json = events_json(outcome.events);
  json["gvt_rounds"] = outcome.gvt_rounds;
  return json;
}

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

Json share_json(const RunResult& result, std::size_t index) {
  Json json{{"source", name_of(result.counters.source)}};
  for (const Metric& metric : result.metrics) {
    json[metric.name] = metric.counted() ? Json(metric.counts[index]) : Json();
  }
  return json;
}

}  // namespace tw
