#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "cmd/table_text.hpp"
#include "cmd/tables.hpp"
#include "counters/standard_metrics.hpp"

namespace tw {
namespace {

using namespace table;

std::string caches_text(const Json& levels) {
  std::vector<std::string> parts;
  for (const std::string key : {"l1d", "l2", "l3"}) {
    if (!levels.contains(key) || levels[key].is_null()) continue;
    const Json& ways = levels[key]["ways"];
    parts.push_back(fmt::format("L{} {}{}", key[1], size(levels[key]["bytes"]),
                                ways.is_null() ? "" : " " + text(ways) + "-way"));
  }
  return parts.empty() ? "not reported by the system, so typical sizes are assumed"
                       : fmt::format("{}", fmt::join(parts, ", "));
}

std::string machine_rows(const Json& machine, const Json& page_bytes) {
  const double pages =
      machine["tlb"]["entry_bytes"].get<double>() / machine["page_bytes"].get<double>();
  std::string rows =
      row("machine", fmt::format("{}: {}, TLB {} x {}", text(machine["name"]), caches_text(machine),
                                 text(machine["tlb"]["entries"]),
                                 bytes_text(pages * page_bytes.get<double>())));
  const char* heading = "assumed";
  for (const Json& assumption : machine["assumptions"])
    rows += row(std::exchange(heading, ""), text(assumption));
  return rows;
}

/// TLB misses are those of the first level on some CPUs, and page walks on others.
std::string label(const std::string& name, const Json& metric) {
  if (name != standard::dtlb || metric["event"].is_null()) return label_of(name);
  const Json& level = metric["tlb_level"];
  return level == "first"  ? "first-level TLB"
         : level == "last" ? "last-level TLB"
                           : "TLB, level unknown";
}

std::string event_text(const Json& metric) {
  return text(metric["event"]) +
         (metric["pass"].is_null() ? "" : ", pass " + text(metric["pass"])) +
         (metric.value("prefetch", "") == "off" ? ", with no prefetching" : "");
}

std::string waiting_text(const Json& metric, double committed) {
  if (metric["waiting"].is_null()) return "unknown";
  return fmt::format("{:.4g}", metric["waiting"].get<double>() / committed);
}

/// Says what each flag means that a metric has and no warning explains.
std::string flag_rows(const Json& metrics) {
  std::string rows;
  for (const auto& [flag, meaning] :
       {std::pair{"cold", "over a tenth are first touches; raise --end, or --warmup"},
        {"drifting", "the window's two halves differ by over 5%; raise --end"},
        {"omits_stores", "the event may leave out stores, and saving state is stores"}}) {
    const auto has_it = [name = flag](const Json& metric) {
      return std::ranges::count(metric["flags"], Json(name)) != 0;
    };
    if (std::any_of(metrics.begin(), metrics.end(), has_it)) {
      rows += row(flags_text(Json::array({flag})).substr(1), meaning);
    }
  }
  return rows;
}

std::string breakdown_rows(const Json& counters, double committed) {
  Json breakdown = counters["breakdown"];
  std::vector<std::string> metrics;
  for (const StandardMetric& metric : standard_metrics) {
    const std::string name(metric.name);
    if (!metric.is_main || !breakdown.contains(name)) continue;
    metrics.push_back(name);
    const Json& counted = counters["metrics"][name];
    const auto hidden = counted["hidden"].get<std::uint64_t>();
    breakdown[name]["by_effect"] = {
        {"stalled the core", counted["total"].get<std::uint64_t>() - hidden}, {"hidden", hidden}};
  }
  std::string rows;
  for (const auto& [split, heading] : {std::pair{"by_structure", "By structure"},
                                       {"by_cause", "By cause"},
                                       {"by_effect", "By effect"}}) {
    rows += fmt::format("\n{:<23}", heading + std::string(", modelled"));
    for (const std::string& metric : metrics) rows += fmt::format(" {:>10}", label_of(metric));
    rows += '\n';
    for (const auto& [part, unused] : breakdown[metrics.front()][split].items()) {
      std::vector<double> values;
      values.reserve(metrics.size());
      for (const std::string& metric : metrics)
        values.push_back(breakdown[metric][split][part].get<double>() / committed);
      rows += row(label_of(part), fmt::format("{:>10.4f}", fmt::join(values, " ")));
    }
  }
  return rows;
}

std::string time_rows(const Json& pass, double committed) {
  double whole = 0;
  for (const Json& cycles : pass["time"]) whole += cycles.get<double>();
  std::string rows = "\nCycles per committed event, modelled, over all PEs\n";
  for (const auto& [part, cycles] : pass["time"].items()) {
    rows += row(label_of(part), fmt::format("{:>10.1f} {:>5.1f}%", cycles.get<double>() / committed,
                                            100 * cycles.get<double>() / whole));
  }
  rows += row("event rate",
              pass["event_rate"].is_null()
                  ? "unknown, since the machine has no clock; twstudy calibrate measures one"
                  : grouped(static_cast<std::uint64_t>(pass["event_rate"].get<double>())) +
                        " committed events/s, modelled" + flags_text(pass["flags"]));
  return rows + row("known error",
                    fmt::format("{:.0f}% at the median and up to {:.0f}%, in ratios between modes",
                                100 * pass["known_error"]["median"].get<double>(),
                                100 * pass["known_error"]["largest"].get<double>()));
}

std::string source_rows(const Json& metrics) {
  std::string rows;
  for (const auto& [name, metric] : metrics.items()) {
    if (metric["event"].is_null()) {
      rows += row(label_of(name), "not counted: " + text(metric["reason"]));
      continue;
    }
    rows += row(label(name, metric), event_text(metric)) + row("", text(metric["meaning"]));
    const std::string kinds = in_words(joined(metric["counts"], ", "));
    if (!kinds.empty()) rows += row("", "counts " + kinds);
  }
  return rows;
}

std::string topology_rows(const Json& host, const Json& cpus) {
  std::string rows =
      row("CPU", host["cpu"] == "unknown" ? text(host["architecture"]) + ", with no model name"
                                          : text(host["cpu"])) +
      row("native events",
          cpus["family"] == "unknown"
              ? "none are known for this CPU, so only presets and generic ones are tried"
              : "those of the " + text(cpus["family"]) + " family") +
      row("topology", fmt::format("{}, {}, {}, {}", counted(host["packages"], "socket"),
                                  counted(host["numa_nodes"], "NUMA node"),
                                  counted(host["cores"], "core"), counted(host["cpus"], "CPU"))) +
      row("caches", caches_text(host["caches"])) + row("kernel", text(host["kernel"])) +
      row("usable CPUs", text(cpus["usable"]));
  for (const auto& [kind, list] : cpus["core_kinds"].items()) {
    rows += row(
        kind, text(list) + (cpus["core_kind"] == kind ? " (used unless --pin lists others)" : ""));
  }
  return rows;
}

}  // namespace

std::string label_of(const std::string& name) {
  if (const StandardMetric* metric = find_standard(name)) return std::string(metric->label);
  static const std::map<std::string, std::string> labels{
      {"local_misses", "local memory"},
      {"remote_misses", "remote memory"},
      {"lp_state", "LP state"},
      {"saved_state", "saved state or log"},
      {"pending_set", "pending set"},
      {"first_touch", "first touch"},
      {"capacity_or_conflict", "capacity or conflict"},
      {"l2_stalls", "stalls for the L2"},
      {"l3_stalls", "stalls for the L3"},
      {"memory_stalls", "stalls for memory"},
      {"coherence_stalls", "stalls for other PEs"},
      {"tlb_stalls", "stalls for the TLB"},
      {"queueing", "queueing for memory"}};
  return labels.contains(name) ? labels.at(name) : name;
}

std::string counter_table(const Json& record, bool details) {
  const Json& counters = record["counters"];
  if (counters["source"] == "none") return "\nMisses were not counted (--counters none)\n";
  const bool modelled = counters["source"] == "model";
  std::string rows =
      modelled ? "\nMisses per committed event, from the cache model\n"
               : fmt::format("\nMisses and other counts per committed event, measured with {}\n",
                             counters["source"] == "papi" ? "PAPI" : "perf");
  const auto committed = record["window"]["committed"].get<double>();
  const bool can_wait =
      details && (modelled ? record["config"]["procs"] : record["placement"]["threads"]) != 1;
  if (can_wait && committed != 0) rows += row("", fmt::format("{:<10} {}", "in all", "waiting"));
  for (const auto& [name, metric] : counters["metrics"].items()) {
    const Json& asked = record["config"]["events"];
    const bool is_asked = std::count(asked.begin(), asked.end(), name) != 0;
    const StandardMetric* known = find_standard(name);
    if (!details && !is_asked && (known == nullptr || !known->is_main)) continue;
    if (!metric["per_event"].is_null()) {
      rows +=
          row(label(name, metric),
              fmt::format("{:<10.4g} {}{}{}", metric["per_event"].get<double>(),
                          can_wait ? fmt::format("{:<10} ", waiting_text(metric, committed)) : "",
                          modelled ? "modelled" : event_text(metric), flags_text(metric["flags"])));
    } else if (!modelled || counters["breakdown"].contains(name) || is_asked) {
      rows += row(label_of(name), "not counted: " + text(metric["reason"]));
    }
  }
  rows += flag_rows(counters["metrics"]);
  if (!modelled) return rows;
  if (const Json& covered = counters["modelled_pass"]["covered"];
      covered["committed"] != committed) {
    rows +=
        row("covered", fmt::format("{} events, from time {:.6g} to {:.6g} ({:.2g}% of the window)",
                                   grouped(covered["committed"]), covered["from"].get<double>(),
                                   covered["until"].get<double>(),
                                   100 * covered["committed"].get<double>() / committed));
  }
  rows += row("why modelled", text(counters["reason"]));
  if (!details) return rows;
  rows += machine_rows(counters["machine"], counters["modelled_pass"]["page_bytes"]);
  if (committed == 0) return rows;
  return rows + breakdown_rows(counters, committed) +
         time_rows(counters["modelled_pass"], committed);
}

std::string doctor_table(const Json& report) {
  const Json& counters = report["counters"];
  std::string rows = "This machine\n" + topology_rows(report["host"], report["cpus"]);
  rows += fmt::format("\nSource of counts: {} ({})\n", text(counters["source"]),
                      one_line(text(counters["reason"])));
  rows += source_rows(counters["metrics"]);
  const Json& perf = counters["sources"]["perf"];
  if (counters["source"] != "papi" && counters["source"] != "perf" &&
      !perf["cycles"]["event"].is_null()) {
    rows += "\nWhat the PMU offers, through perf\n" + source_rows(perf);
  }
  rows += "\nWhat stands in the way, or adds noise\n";
  for (const Json& diagnosis : report["findings"]) {
    rows += row(text(diagnosis["topic"]),
                fmt::format("{:<7} {}", text(diagnosis["status"]), text(diagnosis["text"])));
    if (!diagnosis["remedy"].is_null()) rows += row("", "remedy: " + text(diagnosis["remedy"]));
  }
  if (!report["checks"].empty()) {
    rows += fmt::format("\nKnown patterns, {} per access\n",
                        counters["source"] == "model" ? "modelled" : "measured");
  }
  for (const Json& check : report["checks"]) {
    rows += row(label_of(check["metric"]),
                fmt::format("{:<7} {:.3f} for {} (expected {} to {})",
                            !check["passed"]   ? "WRONG"
                            : check["omitted"] ? "omits"
                                               : "ok",
                            check["found"].get<double>(), text(check["pattern"]),
                            text(check["least"]), text(check["most"])));
  }
  return rows;
}

}  // namespace tw
