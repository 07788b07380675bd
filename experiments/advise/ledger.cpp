#include "experiments/advise/ledger.hpp"

#include <fmt/format.h>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "experiments/host/host.hpp"
#include "experiments/record/build_info.hpp"
#include "experiments/run/caveats.hpp"

namespace tw {

Ledger::Ledger(const RecorderSetup& setup, const Catalog& catalog, const Topology& topology)
    : setup_(setup),
      catalog_(catalog),
      topology_(topology),
      recorder_(setup,
                [this](const Json& record, const std::string& id) { return read(record, id); }) {}

const std::vector<Point>& Ledger::points_of(std::vector<Grid> grids) {
  const Study& study =
      studies_.emplace_back(Study{.name = setup_.study_name, .grids = std::move(grids)});
  Plan& plan = plans_.emplace_back(make_plan(study, catalog_, &topology_));
  catalog_.build(plan.parts);
  // Rates are never compared between hosts or builds, so another's runs must not pass for these.
  const std::uint64_t here = hash_of(system_name().host + build_info().commit);
  for (Point& point : plan.points) point.id = fmt::format("{:016x}", hash_of(point.id, here));
  return plan.points;
}

Ledger::Entry Ledger::run(const Point& point, unsigned repeat, std::optional<double> time_limit) {
  if (!has(point, repeat)) {
    const Json record = recorder_.run(point, repeat, time_limit);
    if (!has(point, repeat)) {
      throw RunError(fmt::format("mode {} fails on {}: {}", point.mode, counted(point.pes, "PE"),
                                 record.value("failed", "its record was lost")));
    }
  }
  if (recorder_.index().mismatches() != 0) {
    throw RunError(fmt::format("the runs in {} disagree, so there is no advice; name another --out",
                               in_quotes(setup_.out.string())));
  }
  const Entry& entry = entries_.at({point.id, repeat});
  seconds_ += entry.seconds;
  return entry;
}

bool Ledger::read(const Json& record, const std::string& id) {
  if (record.value("/sweep/study"_json_pointer, "") != setup_.study_name) return false;
  const Json& sweep = record["sweep"];
  Entry entry{sweep.value("seconds", 0.0), sweep.value("timed_out", false)};
  if (!record.contains("failed")) {
    const Json& flags = record.at("window").at("flags");
    entry.ran_as_asked = !record.at("placement").at("oversubscribed").get<bool>() &&
                         std::ranges::none_of(flag::substitutions, [&](std::string_view flag) {
                           return std::ranges::count(flags, Json(flag)) != 0;
                         });
    const auto rate_in = [](const Json& part) {
      return part.is_object() && part.at("event_rate").is_number() ? part.value("event_rate", 0.0)
                                                                   : 0;
    };
    entry.rate = rate_in(record.at("timing"));
    entry.profiled_rate = rate_in(record.at("profile"));
    entry.events = record.at("events").at("committed");
  }
  if (entry.timed_out || !record.contains("failed"))
    entries_[{id, sweep.at("repeat").get<unsigned>()}] = entry;
  return true;
}

}  // namespace tw
