#include "cmd/tables.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

#include "base/text.hpp"
#include "cmd/table_text.hpp"
#include "sim/placement/topology.hpp"

namespace tw {
namespace {

using namespace table;

std::string heading(const Json& record) {
  const Json& config = record["config"];
  const Json& placement = record["placement"];
  std::vector<unsigned> cpus;
  for (const Json& binding : placement["bindings"]) {
    if (!binding["cpu"].is_null()) cpus.push_back(binding["cpu"].get<unsigned>());
  }
  return fmt::format("{}, mode {}{}, to time {}: {} on {} (CPU {}){}\n\n", text(config["model"]),
                     text(config["mode"]), config["kernel"] == "classic" ? ", classic kernel" : "",
                     text(config["end"]), counted(config["procs"], "PE"),
                     counted(placement["threads"], "thread"),
                     cpus.empty() ? "unknown" : cpu_list_text(cpus),
                     config["schedule"] == "interleaved" ? ", interleaved"
                     : placement["oversubscribed"]       ? ", oversubscribed"
                                                         : "");
}

std::string timing_rows(const Json& record, bool details) {
  const Json& timing = record["timing"];
  const Json& window = record["window"];
  const double rate = timing["event_rate"].is_null() ? 0 : timing["event_rate"].get<double>();
  const auto seconds = timing["seconds"].get<double>();
  const std::string timed = fmt::format(
      "{} events in {:.3g} s{}", grouped(window["committed"]), seconds,
      timing["repeats"] == 1 ? "" : fmt::format(" (the median of {})", text(timing["repeats"])));
  std::string rows = row("event rate", fmt::format("{} committed events/s{}",
                                                   grouped(static_cast<std::uint64_t>(rate)),
                                                   flags_text(window["flags"])));
  if (window["from"] == 0 && window["until"] == record["config"]["end"]) {
    rows += row("committed", timed);
  } else {
    if (details) {
      rows += row("measured window",
                  fmt::format("{}, from time {:.6g} to {:.6g}", timed, window["from"].get<double>(),
                              window["until"].get<double>()));
    }
    rows += row("committed", grouped(record["events"]["committed"]) + " events in the whole run");
  }
  if (record["placement"]["threads"] == 1) return rows;
  const auto waited = [](const Json& pe) { return pe["waiting_seconds"].get<double>(); };
  const Json& pes = record["pes"];
  const auto [least, most] = std::minmax_element(
      pes.begin(), pes.end(), [&](const Json& a, const Json& b) { return waited(a) < waited(b); });
  return rows + row("waiting",
                    fmt::format("{:.1f}% of the time, from {:.1f}% on PE {} to {:.1f}% on PE {}",
                                100 * timing["waiting_share"].get<double>(),
                                100 * waited(*least) / seconds, text((*least)["pe"]),
                                100 * waited(*most) / seconds, text((*most)["pe"])));
}

std::string pool_rows(const Json& record) {
  const Json& memory = record["memory"];
  if (memory["buffer_bytes"].is_null()) return "";
  return row("pool",
             fmt::format("{} buffers of {}",
                         memory["buffers"].is_null() ? "any number of" : grouped(memory["buffers"]),
                         size(memory["buffer_bytes"]))) +
         row("search for buffers", fmt::format("{} looked at, {} events aborted",
                                               grouped(record["events"]["buffers_searched"]),
                                               grouped(record["events"]["aborted"])));
}

std::string period_row(const Json& record) {
  std::vector<std::string> parts;
  for (const auto& [period, events] : record["periods"].items()) {
    const double percent = 100 * events.get<double>() / record["events"]["processed"].get<double>();
    if (percent >= 1) parts.push_back(fmt::format("{} for {:.0f}%", period, percent));
  }
  return parts.empty() ? ""
                       : row("period", fmt::format("{} of the events", fmt::join(parts, ", ")));
}

std::string balance_rows(const Json& record) {
  const Json& balance = record["balance"];
  const Json& pilot = balance["pilot"];
  if (record["config"]["procs"] == 1 || balance["imbalance"].is_null()) return "";
  std::string rows = row(
      "balance",
      fmt::format("the busiest PE had {:.2f} times the mean; {:.1f}% of events were remote",
                  balance["imbalance"].get<double>(), 100 * balance["remote_share"].get<double>()));
  if (pilot.is_null()) return rows;
  return rows +
         row("pilot", fmt::format("{} events; its busiest LP bounds the speed-up at {:.1f}",
                                  grouped(pilot["events"]), pilot["speedup_bound"].get<double>()));
}

std::string rolled_back_row(const Json& events) {
  const double share =
      events["rolled_back"].get<double>() / std::max(1.0, events["processed"].get<double>());
  const std::string percent =
      share != 0 && share < 5e-5 ? "under 0.01" : fmt::format("{:.2f}", 100 * share);
  return row("rolled back", fmt::format("{} events ({}% of those processed){}",
                                        grouped(events["rolled_back"]), percent,
                                        events["forced"] == 0 ? ""
                                                              : ", " + grouped(events["forced"]) +
                                                                    " of them for --undo-share"));
}

std::string kernel_rows(const Json& record) {
  const auto count = [&](const char* key) { return record["events"][key].get<std::uint64_t>(); };
  const Json& memory = record["memory"];
  std::string rollbacks =
      fmt::format("{} primary, {} secondary", grouped(count("primary_rollbacks")),
                  grouped(count("secondary_rollbacks")));
  if (count("reclaim_rollbacks") != 0) {
    rollbacks += fmt::format(", {} to make room", grouped(count("reclaim_rollbacks")));
  }
  if (count("large_rollbacks") != 0) {
    rollbacks += fmt::format(", {} large ({} messages resent)", grouped(count("large_rollbacks")),
                             grouped(count("resent")));
  }
  return row("rollbacks", rollbacks) + balance_rows(record) + pool_rows(record) +
         period_row(record) + row("saved per event", size(memory["saved_bytes_per_event"])) +
         row("peak memory",
             size(memory["peak_rss_bytes"]) + ", in pages of " + size(memory["page_bytes"]));
}

std::string result_text(const Json& value, bool details) {
  constexpr std::size_t most_items = 32;
  if (value.is_number_unsigned()) return grouped(value.get<std::uint64_t>());
  if (value.is_number_integer()) return text(value);
  if (value.is_number()) return fmt::format("{:.6g}", value.get<double>());
  if (value.is_null()) return "undefined";
  if (value.is_object()) {
    const bool has_bins = value.contains("edges");
    const Json& along = value[has_bins ? "edges" : "x"];
    if (along.empty()) return "";
    return fmt::format("{} from {} to {}: {}", has_bins ? "bins" : "x",
                       result_text(along.front(), details), result_text(along.back(), details),
                       result_text(value[has_bins ? "counts" : "y"], details));
  }
  std::vector<std::string> items;
  for (const Json& item : value) {
    if (!details && items.size() == most_items) {
      items.push_back(fmt::format("and {} more", value.size() - most_items));
      break;
    }
    items.push_back(item.is_number_integer() ? text(item) : result_text(item, details));
  }
  return fmt::format("{}", fmt::join(items, " "));
}

std::string result_rows(const Json& results, bool details) {
  std::string rows = results.empty() ? "" : "\nResults\n";
  for (const auto& [name, value] : results.items()) rows += row(name, result_text(value, details));
  return rows;
}

std::string verified_text(const Json& record) {
  if (!record["verified"]) return ", not verified";
  return record["config"]["verify"] == "events" ? ", verified, but not the program's memory"
                                                : ", verified";
}

}  // namespace

std::string timed_table(const Json& record, bool details) {
  return heading(record) + timing_rows(record, details) + rolled_back_row(record["events"]) +
         (details ? kernel_rows(record) : "") +
         row("digest", text(record["digest"]) + verified_text(record)) +
         result_rows(record["results"], details);
}

std::string models_table(const Json& models) {
  std::string table;
  for (const Json& model : models) {
    table += fmt::format("{}: {}\n  modes {}; end {}; state {}; message {}\n", text(model["name"]),
                         text(model["about"]), joined(model["modes"], ", "), text(model["end"]),
                         size(model["state_bytes"]), size(model["message_bytes"]));
    for (const auto& [name, parameter] : model["params"].items()) {
      const std::string range = parameter["default"].is_boolean() ? "true or false"
                                : parameter["min"].is_null()      ? "text"
                                : parameter.contains("choices")
                                    ? joined(parameter["choices"], " or ")
                                    : text(parameter["min"]) + " to " + text(parameter["max"]);
      table += row(name + "=" + text(parameter["default"]),
                   fmt::format("{} ({})", text(parameter["help"]), range));
    }
    table += '\n';
  }
  return table + "Set a parameter with: twstudy run --model NAME --set PARAMETER=VALUE\n";
}

}  // namespace tw
