#include "experiments/sweep/run_index.hpp"

#include <fmt/ranges.h>

#include "base/text.hpp"
#include "experiments/sweep/identity.hpp"

namespace tw {

std::string RunIndex::add(const Json& record) {
  const bool failed = record.contains("failed");
  if (!failed) add_digest(record);
  if (!record.contains("sweep")) return {};
  const Json& sweep = record["sweep"];
  auto id = sweep.at("point").get<std::string>();
  if (const auto migrated = migrated_point_id(record)) migrated_ids_[id] = *migrated;
  if (const auto found = migrated_ids_.find(id); found != migrated_ids_.end()) id = found->second;
  Status& status = runs_[{id, sweep.at("repeat").get<unsigned>()}];
  status = std::max(status, failed ? Status::failed : Status::done);
  return id;
}

RunIndex::Status RunIndex::status(const Point& point, unsigned repeat) const {
  const auto found = runs_.find({point.id, repeat});
  return found != runs_.end() ? found->second : Status::missing;
}

std::vector<std::string> RunIndex::known_of(const Point& point) const {
  const auto found = simulations_.find(point.simulation);
  if (found == simulations_.end() || found->second.verified_digests.empty()) return {};
  std::vector<std::string> options{
      fmt::format("{}={}", known_digests_option, found->second.verified_digests)};
  if (found->second.verified_modes.contains(point.mode)) options.emplace_back(passed_check_option);
  return options;
}

void RunIndex::add_digest(const Json& record) {
  const std::string name = simulation_of(record);
  const Json& config = record["config"];
  const auto digest = record.at("digest").get<std::string>();
  const auto mode = config.at("mode").get<std::string>();
  auto& [digests, verified_digests, verified_modes] = simulations_[hash_of(name)];
  if (record.value("verified", false)) {
    const Json of_commits = record.value("commit_digest", Json());
    verified_digests = digest + (of_commits.is_string() ? of_commits.get<std::string>() : "");
    verified_modes.insert(mode);
  }

  const std::string run = fmt::format("mode {} on {} PEs", mode, config.at("procs").dump());
  if (!digests.try_emplace(digest, run).second || digests.size() == 1) return;
  if (digests.size() == 2) ++mismatches_;
  std::vector<std::string> versions;
  versions.reserve(digests.size());
  for (const auto& [each, who] : digests) versions.push_back(fmt::format("{} from {}", each, who));
  alarm_(fmt::format(
      "DIGEST MISMATCH: {} gave {}; do not use these results, and check each against --mode seq",
      name, fmt::join(versions, ", and ")));
}

}  // namespace tw
