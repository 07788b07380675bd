#pragma once

#include <fmt/ranges.h>

#include <cstdint>
#include <functional>
#include <map>
#include <set>
#include <string>

#include "base/text.hpp"
#include "experiments/run/pass.hpp"
#include "experiments/sweep/identity.hpp"
#include "experiments/sweep/plan.hpp"

namespace tw {

/// What a results file holds: which runs it has, what they have verified, and whether their digests
/// agree.
class RunIndex {
 public:
  enum class Status { missing, failed, done };

  /// `alarm` hears of each mismatch.
  explicit RunIndex(std::function<void(const std::string&)> alarm) : alarm_(std::move(alarm)) {}

  /// Returns the id of its point, if it has one. Throws Json::exception if it is not a record.
  std::string add(const Json& record) {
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

  Status status(const Point& point, unsigned repeat) const {
    const auto found = runs_.find({point.id, repeat});
    return found != runs_.end() ? found->second : Status::missing;
  }

  /// What a run of the point need not verify again, as options of `twstudy run`.
  std::vector<std::string> known_of(const Point& point) const {
    const auto found = simulations_.find(point.simulation);
    if (found == simulations_.end() || found->second.verified_digests.empty()) return {};
    std::vector<std::string> options{
        fmt::format("{}={}", known_digests_option, found->second.verified_digests)};
    if (found->second.verified_modes.contains(point.mode))
      options.emplace_back(passed_check_option);
    return options;
  }

  /// The model configurations that have more than one digest.
  std::uint64_t mismatches() const { return mismatches_; }

 private:
  /// The runs of one model with the same parameters, end and seed.
  struct Simulation {
    std::map<std::string, std::string> digests;  // and who gave each first
    std::string verified_digests;
    std::set<std::string, std::less<>> verified_modes;
  };

  void add_digest(const Json& record) {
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
    for (const auto& [each, who] : digests)
      versions.push_back(fmt::format("{} from {}", each, who));
    alarm_(fmt::format(
        "DIGEST MISMATCH: {} gave {}; do not use these results, and check each against --mode seq",
        name, fmt::join(versions, ", and ")));
  }

  std::function<void(const std::string&)> alarm_;
  std::map<std::pair<std::string, unsigned>, Status> runs_;
  std::map<std::string, std::string> migrated_ids_;
  std::map<std::uint64_t, Simulation> simulations_;  // by Point::simulation
  std::uint64_t mismatches_ = 0;
};

}  // namespace tw
