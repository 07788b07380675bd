#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "cmd/table_text.hpp"
#include "cmd/tables.hpp"

namespace tw {
namespace {

using namespace table;
using Cells = std::vector<std::string>;

/// The record has more.
constexpr std::size_t most_kinds = 8;
constexpr std::size_t most_lps = 4;

std::string columns(std::string_view name, const Cells& cells) {
  std::string line;
  for (const std::string& cell : cells) line += fmt::format("{:>11} ", one_line(cell));
  line.pop_back();
  return row(name, line);
}

std::string number(const Json& value, int decimals = 1) {
  return value.is_null() ? "unknown" : fmt::format("{:.{}f}", value.get<double>(), decimals);
}

std::string percent(const Json& part, const Json& whole) {
  return part.is_null() ? "unknown"
                        : fmt::format("{:.1f}%", 100 * part.get<double>() / whole.get<double>());
}

/// A row for each of the first items, from `cells_of(item)`, whose first cell is its name.
template <class CellsOf>
std::string listing(std::string_view title, const Cells& heads, const Json& items, std::size_t most,
                    CellsOf cells_of) {
  if (items.empty()) return "";
  std::string rows = fmt::format("\n{}\n", title) + columns("", heads);
  for (std::size_t i = 0; i < std::min(most, items.size()); ++i) {
    const Cells cells = cells_of(items[i]);
    rows += columns(cells.front(), {cells.begin() + 1, cells.end()});
  }
  return rows;
}

std::string phase_rows(const Json& record) {
  const Json& profile = record["profile"];
  Cells heads{"ns", "share"};
  std::vector<std::string> metrics;
  std::string notes;
  for (const auto& [name, count] : profile["counts"].items()) {
    if (count["reason"].is_null()) {
      metrics.push_back(name);
      heads.push_back(label_of(name));
    } else {
      notes += row(label_of(name), "not by phase: " + text(count["reason"]));
    }
  }
  const bool is_modelled = record["counters"]["source"] == "model";
  std::string rows = fmt::format("\nPhases, for a committed event over all threads{}{}\n",
                                 metrics.empty() ? ""
                                 : is_modelled   ? ": measured time, and modelled misses"
                                                 : ": measured time and counts",
                                 flags_text(profile["flags"])) +
                     columns("", heads);
  for (const auto& [name, phase] : profile["phases"].items()) {
    Cells cells{number(phase["ns"]), percent(phase["ns"], profile["ns"])};
    for (const std::string& metric : metrics) cells.push_back(number(phase["counts"][metric], 3));
    rows += columns(name, cells);
  }
  rows += columns("in all", {number(profile["ns"])});
  if (profile["saving_is_inferred"])
    rows += row("how saving is found", "it is what the handler takes more than in mode seq");
  return rows + notes +
         row("samples",
             fmt::format("{}, from passes with {} of the timed rate", grouped(profile["samples"]),
                         percent(profile["event_rate"], record["timing"]["event_rate"])));
}

std::string kind_rows(const Json& profile) {
  return listing(
      "Kinds of event, costliest first",
      {"events", "ns each", "handler", "saving", "undoing", "wasted"}, profile["kinds"], most_kinds,
      [&](const Json& kind) {
        Cells cells{text(kind["name"]), grouped(kind["events"]), number(kind["ns_each"])};
        for (const Json& phase : kind["phases"])
          cells.push_back(percent(phase["ns"], profile["ns"]));
        return cells;
      });
}

std::string lp_rows(const Json& record) {
  const Json& profile = record["profile"];
  double lps = 0;
  for (const Json& pe : record["pes"]) lps += pe["lps"].get<double>();
  const double mean = record["window"]["committed"].get<double>() / lps;
  return listing("Busiest LPs", {"events", "over mean", "time", "rolled back"}, profile["lps"],
                 most_lps,
                 [&](const Json& lp) {
                   return Cells{
                       "LP " + text(lp["lp"]), grouped(lp["events"]),
                       number(lp["events"].get<double>() / mean, 2),
                       lp["ns"].is_null() ? "too little" : percent(lp["ns"], profile["ns"]),
                       number(lp["rolled_back"])};
                 }) +
         listing("Whose events rolled back whom", {"rollbacks", "events"}, profile["rollbacks"],
                 most_lps, [](const Json& pair) {
                   return Cells{
                       fmt::format("LP {} to LP {}", text(pair["sender"]), text(pair["lp"])),
                       number(pair["rollbacks"]), number(pair["events"])};
                 });
}

std::string member_rows(const Json& profile) {
  return listing("Members of State, in bytes for an event, most saved first",
                 {"saved", "changed", "size"}, profile["members"], most_kinds,
                 [](const Json& member) {
                   return Cells{text(member["name"]), number(member["saved_bytes"]),
                                number(member["changed_bytes"]), number(member["bytes"], 0)};
                 });
}

std::string bound_rows(const Json& record) {
  const Json& profile = record["profile"];
  return "\nThe most speed-up, if all events cost the same\n" +
         row("by the model",
             fmt::format("{}, from a critical path of {} events",
                         number(profile["speedup_bound"], 2), grouped(profile["critical_path"]))) +
         row("by its mapping", fmt::format("{}, on {}", number(profile["mapping_speedup_bound"], 2),
                                           counted(record["config"]["procs"], "PE")));
}

}  // namespace

std::string profile_table(const Json& record) {
  const Json& profile = record["profile"];
  if (profile.is_null()) return "";
  const std::string times = profile["samples"] == 0
                                ? "\nThe window is too short for a profile; raise --end\n"
                                : phase_rows(record) + kind_rows(profile) + lp_rows(record);
  return times + member_rows(profile) + bound_rows(record);
}

}  // namespace tw
