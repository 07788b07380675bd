#include "experiments/record/profile_json.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/text.hpp"

namespace tw {
namespace {

constexpr std::size_t most_rows = 64;

// With fewer, an LP's time is mostly chance.
constexpr std::uint64_t fewest_lp_samples = 25;

/// Null if `per` is 0.
Json quotient(double amount, std::uint64_t per) {
  return per != 0 ? Json(amount / static_cast<double>(per)) : Json();
}

/// The first rows by a key, greatest first.
template <class Row, class Key>
std::vector<Row> leading(std::vector<Row> rows, Key key) {
  const auto end = rows.begin() + static_cast<std::ptrdiff_t>(std::min(most_rows, rows.size()));
  std::partial_sort(rows.begin(), end, rows.end(),
                    [&](const Row& a, const Row& b) { return key(b) < key(a); });
  return {rows.begin(), end};
}

Json phases_json(const Profile& profile) {
  Json json;
  for (std::size_t phase = 0; phase < phase_names.size(); ++phase) {
    Json& own = json[std::string(phase_names[phase])];
    own = {{"ns", quotient(profile.nanoseconds.phases[phase], profile.committed)},
           {"counts", Json::object()}};
    for (const PhaseCounts& each : profile.counts)
      own["counts"][each.metric] = each.reason.empty() ? Json(each.counts[phase]) : Json();
  }
  return json;
}

Json counts_json(const Profile& profile) {
  Json json = Json::object();
  for (const PhaseCounts& each : profile.counts) {
    json[each.metric] = {{"samples", each.samples != 0 ? Json(each.samples) : Json()},
                         {"reason", each.reason.empty() ? Json() : Json(each.reason)}};
  }
  return json;
}

/// A kind may have time and no committed event.
Json kinds_json(const Profile& profile) {
  std::map<std::uint64_t, ByPhase> times = profile.nanoseconds.kinds;
  std::map<std::uint64_t, std::uint64_t> events = profile.census.kinds;
  for (const auto& [kind, count] : events) times[kind];
  std::vector<std::uint64_t> kinds;
  for (const auto& [kind, phases] : times) kinds.push_back(kind);
  Json json = Json::array();
  for (const std::uint64_t kind : leading(kinds, [&](std::uint64_t each) {
         return std::tuple(times[each].total(), events[each], ~each);
       })) {
    const std::uint64_t own = events[kind] * profile.repeats;
    Json row{{"name", profile.kinds.name_of(kind)},
             {"events", events[kind]},
             {"ns", quotient(times[kind].total(), profile.committed)},
             {"ns_each", quotient(times[kind].total(), own)}};
    for (std::size_t phase = 0; phase <= static_cast<std::size_t>(Phase::wasted); ++phase)
      row["phases"][std::string(phase_names[phase])]["ns"] =
          quotient(times[kind][phase], profile.committed);
    json.push_back(row);
  }
  return json;
}

Json members_json(const Profile& profile) {
  Json json = Json::array();
  for (const MemberUse& use : profile.members) {
    json.push_back({{"name", use.name},
                    {"bytes", use.bytes},
                    {"saved_bytes", use.saved},
                    {"changed_bytes", use.changed}});
  }
  return json;
}

/// In the window of one repeat.
Json mean_count(std::uint64_t sum, const Profile& profile) {
  return quotient(static_cast<double>(sum), profile.repeats);
}

Json lps_json(const Profile& profile) {
  const std::vector<std::uint64_t>& events = profile.census.lps;
  std::unordered_map<LpId, double> times;
  for (const auto& [lp, cost] : profile.nanoseconds.lps) {
    if (cost.samples >= fewest_lp_samples) times[lp] = cost.amount;
  }
  std::unordered_map<LpId, std::uint64_t> undone;
  for (const auto& [pair, rollbacks] : profile.nanoseconds.rollbacks)
    undone[pair.second] += rollbacks.events;
  std::vector<LpId> lps(events.size());
  std::iota(lps.begin(), lps.end(), 0);
  Json json = Json::array();
  for (const LpId lp : leading(std::move(lps), [&](LpId each) {
         return std::tuple(times.contains(each) ? times[each] : 0, events[each], ~each);
       })) {
    json.push_back({{"lp", lp},
                    {"events", events[lp]},
                    {"ns", times.contains(lp) ? quotient(times[lp], profile.committed) : Json()},
                    {"rolled_back", mean_count(undone[lp], profile)}});
  }
  return json;
}

Json rollbacks_json(const Profile& profile) {
  const auto& all = profile.nanoseconds.rollbacks;
  using Row = std::pair<std::pair<LpId, LpId>, Costs::Rollbacks>;
  Json json = Json::array();
  for (const auto& [pair, rollbacks] : leading(std::vector<Row>(all.begin(), all.end()),
                                               [](const Row& row) { return row.second.events; })) {
    json.push_back({{"sender", pair.first},
                    {"lp", pair.second},
                    {"rollbacks", mean_count(rollbacks.count, profile)},
                    {"events", mean_count(rollbacks.events, profile)}});
  }
  return json;
}

/// So that a record stays short.
double three_digits(double value) { return rounded(std::isnormal(value) ? value : 0, 3); }

Json timeline_json(const Tracks& tracks) {
  Json json{{"slice_seconds", nullptr}, {"window", {tracks.window_from, tracks.window_until}}};
  // A slice should have several samples, and the record should stay short.
  const double wanted = std::min(tracks.end / 0.005, 4096 / static_cast<double>(tracks.pes.size()));
  const auto slices = static_cast<std::size_t>(std::clamp(wanted, 16.0, 128.0));
  for (const Track& whole : tracks.pes) {
    const Track track = whole.completed(tracks.end, slices);
    json["slice_seconds"] = track.slice_seconds();
    Json pe;
    for (std::size_t i = 0; i < track.slices().size(); ++i) {
      const auto& [seconds, gauges] = track.slices()[i];
      for (std::size_t phase = 0; phase < phase_names.size(); ++phase)
        pe["percent"][std::string(phase_names[phase])].push_back(
            std::lround(100 * seconds[phase] / track.slice_seconds()));
      pe["ahead"].push_back(three_digits(gauges.value().ahead));
      pe["rolled_back"].push_back(track.rolled_back_in(i));
      pe["bytes"].push_back(gauges.value().bytes);
    }
    json["pes"].push_back(pe);
  }
  return json;
}

}  // namespace

Json profile_json(const Profile& profile, const Outcome& timed) {
  std::uint64_t busiest = 0;
  for (const PeOutcome& pe : timed.pes) busiest = std::max(busiest, pe.events.committed);
  const std::uint64_t path = profile.census.critical_path;
  const auto committed = static_cast<double>(timed.events.committed);
  return {{"ns", quotient(profile.nanoseconds.phases.total(), profile.committed)},
          {"threads_ns", quotient(1e9 * profile.thread_seconds, profile.committed)},
          {"event_rate", profile.seconds > 0
                             ? Json(static_cast<double>(profile.committed) / profile.seconds)
                             : Json()},
          {"repeats", profile.repeats},
          {"samples", profile.nanoseconds.samples},
          {"flags", profile.flags},
          {"saving_is_inferred", profile.infers_saving},
          {"phases", phases_json(profile)},
          {"counts", counts_json(profile)},
          {"kinds", kinds_json(profile)},
          {"members", members_json(profile)},
          {"lps", lps_json(profile)},
          {"rollbacks", rollbacks_json(profile)},
          {"critical_path", path},
          {"speedup_bound", quotient(committed, path)},
          {"mapping_speedup_bound", quotient(committed, std::max(path, busiest))},
          {"timeline", timeline_json(profile.tracks)}};
}

}  // namespace tw
