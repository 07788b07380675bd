#include "cmd/tables.hpp"

#include <fmt/format.h>

#include <map>
#include <vector>

#include "experiments/parse.hpp"
#include "sim/placement/plan.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

std::string row(std::string_view label, std::string_view value) {
  return fmt::format("  {:<21} {}\n", one_line(label), one_line(value));
}

std::string grouped(std::uint64_t count) {
  std::string digits = std::to_string(count);
  for (std::size_t at = digits.size(); at > 3;) digits.insert(at -= 3, 1, ',');
  return digits;
}

std::string text(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  return value.is_number() ? number_text(value.get<double>()) : value.dump();
}

std::string joined(const Json& values, std::string_view separator) {
  std::vector<std::string> parts;
  for (const Json& value : values) parts.push_back(text(value));
  return fmt::format("{}", fmt::join(parts, separator));
}

std::string size(const Json& bytes) {
  return bytes.is_null() ? "unknown" : bytes_text(bytes.get<double>());
}

std::string heading(const Json& record) {
  const Json& config = record["config"];
  const Json& placement = record["placement"];
  std::vector<unsigned> cpus;
  for (const Json& binding : placement["bindings"]) {
    if (!binding["cpu"].is_null()) cpus.push_back(binding["cpu"].get<unsigned>());
  }
  return fmt::format("{}, mode {}, to time {}: {} on {} (CPU {}){}\n\n", text(config["model"]),
                     text(config["mode"]), text(config["end"]), counted(config["procs"], "PE"),
                     counted(placement["threads"], "thread"),
                     cpus.empty() ? "unknown" : cpu_list_text(cpus),
                     config["schedule"] == "interleaved" ? ", interleaved"
                     : placement["oversubscribed"]       ? ", oversubscribed"
                                                         : "");
}

std::string kernel_rows(const Json& record) {
  const auto count = [&](const char* key) { return record["events"][key].get<std::uint64_t>(); };
  const Json& timing = record["timing"];
  const Json& memory = record["memory"];
  const double rate = timing["event_rate"].is_null() ? 0 : timing["event_rate"].get<double>();
  const double wasted = 100.0 * static_cast<double>(count("rolled_back")) /
                        static_cast<double>(std::max<std::uint64_t>(1, count("processed")));
  std::string rollbacks =
      fmt::format("{} primary, {} secondary", grouped(count("primary_rollbacks")),
                  grouped(count("secondary_rollbacks")));
  if (count("reclaim_rollbacks") != 0) {
    rollbacks += fmt::format(", {} to make room", grouped(count("reclaim_rollbacks")));
  }
  return row("event rate",
             fmt::format("{} committed events/s", grouped(static_cast<std::uint64_t>(rate)))) +
         row("committed", fmt::format("{} events in {:.3g} s", grouped(count("committed")),
                                      timing["seconds"].get<double>())) +
         row("rolled back", fmt::format("{} events ({:.2f}% of those processed)",
                                        grouped(count("rolled_back")), wasted)) +
         row("rollbacks", rollbacks) +
         row("saved per event", size(memory["saved_bytes_per_event"])) +
         row("peak memory", size(memory["peak_rss_bytes"])) + row("digest", text(record["digest"]));
}

std::string result_rows(const Json& results) {
  std::string rows = results.empty() ? "" : "\nResults\n";
  for (const auto& [name, value] : results.items()) {
    rows += row(name, value.is_number_unsigned() ? grouped(value.get<std::uint64_t>())
                      : value.is_number()        ? fmt::format("{:.6g}", value.get<double>())
                      : value.is_array()         ? joined(value, " ")
                                                 : "undefined");
  }
  return rows;
}

std::string machine_rows(const Json& machine) {
  const auto cache = [](const Json& level) {
    return fmt::format("{} {}-way", size(level["bytes"]), text(level["ways"]));
  };
  std::string rows = row(
      "machine", fmt::format("{}: L1 {}, L2 {}, TLB {} x {}", text(machine["name"]),
                             cache(machine["l1d"]), cache(machine["l2"]),
                             text(machine["tlb"]["entries"]), size(machine["tlb"]["entry_bytes"])));
  const char* label = "assumed";
  for (const Json& assumption : machine["assumptions"]) {
    rows += row(std::exchange(label, ""), text(assumption));
  }
  return rows;
}

std::string counter_rows(const Json& counters) {
  if (counters["source"] == "none") return "\nMisses were not counted (--counters none)\n";
  const bool modelled = counters["source"] == "model";
  const std::map<std::string, std::string> labels{
      {"l1d_misses", "L1 data"}, {"l2_misses", "L2"}, {"dtlb_misses", "TLB"}};
  std::string rows = fmt::format("\nMisses per committed event, {}\n",
                                 modelled ? "from the cache model" : "measured with PAPI");
  for (const auto& [name, metric] : counters["metrics"].items()) {
    rows += row(labels.contains(name) ? labels.at(name) : name,
                metric["per_event"].is_null()
                    ? "not counted: " + text(metric["reason"])
                    : fmt::format("{:<8.4g} {}", metric["per_event"].get<double>(),
                                  modelled ? "modelled" : text(metric["event"])));
  }
  if (!modelled) return rows;
  return rows + row("why modelled", text(counters["reason"])) + machine_rows(counters["machine"]);
}

}  // namespace

std::string run_table(const Json& record) {
  return heading(record) + kernel_rows(record) + result_rows(record["results"]) +
         counter_rows(record["counters"]);
}

std::string models_table(const Json& models) {
  std::string table;
  for (const Json& model : models) {
    table += fmt::format("{}: {}\n  modes {}; end {}; state {}; message {}\n", text(model["name"]),
                         text(model["about"]), joined(model["modes"], ", "), text(model["end"]),
                         size(model["state_bytes"]), size(model["message_bytes"]));
    for (const auto& [name, parameter] : model["params"].items()) {
      const std::string range = parameter["default"].is_boolean()
                                    ? "true or false"
                                    : text(parameter["min"]) + " to " + text(parameter["max"]);
      table += row(name + "=" + text(parameter["default"]),
                   fmt::format("{} ({})", text(parameter["help"]), range));
    }
    table += '\n';
  }
  return table + "Set a parameter with: twstudy run --model NAME --set PARAMETER=VALUE\n";
}

}  // namespace tw
