#include "experiments/sweep/run_index.hpp"

#include <fmt/format.h>

namespace tw {

void RunIndex::add(const Json& record) {
  const bool failed = record.contains("failed");
  if (!failed) check_digest(record);
  if (!record.contains("sweep")) return;
  const Json& sweep = record["sweep"];
  Status& status =
      runs_[{sweep.at("point").get<std::string>(), sweep.at("repeat").get<unsigned>()}];
  status = std::max(status, failed ? Status::failed : Status::done);
}

RunIndex::Status RunIndex::status(std::uint64_t point, unsigned repeat) const {
  const auto found = runs_.find({id_text(point), repeat});
  return found != runs_.end() ? found->second : Status::missing;
}

std::string RunIndex::id_text(std::uint64_t point) { return fmt::format("{:016x}", point); }

void RunIndex::check_digest(const Json& record) {
  const Json& config = record.at("config");
  // As numbers, since a tool that has rewritten the file may have turned 5000.0 into 5000.
  std::map<std::string, std::string> params;
  for (const auto& [name, value] : config.at("params").items()) {
    params[name] =
        value.is_string()
            ? value.get<std::string>()
            : fmt::format("{}", value.is_boolean() ? static_cast<double>(value.get<bool>())
                                                   : value.get<double>());
  }
  std::string model = fmt::format("{} with end={} seed={}", config.at("model").get<std::string>(),
                                  config.at("end").get<double>(), config.at("seed").get<double>());
  for (const auto& [name, value] : params) model += fmt::format(" {}={}", name, value);
  if (const Json hash = record.value("model_hash", Json()); hash.is_string()) {
    model += fmt::format(" (built as {})", hash.get<std::string>());
  }
  const Json inputs = record.value("input_hashes", Json::object());
  for (const auto& [name, hash] : inputs.items())
    model += fmt::format(" ({} read as {})", name, hash.get<std::string>());

  auto& digests = digests_[model];
  const std::string run = fmt::format("mode {} on {} PEs", config.at("mode").get<std::string>(),
                                      config.at("procs").dump());
  if (!digests.try_emplace(record.at("digest").get<std::string>(), run).second ||
      digests.size() == 1)
    return;
  if (digests.size() == 2) ++mismatches_;
  std::vector<std::string> versions;
  versions.reserve(digests.size());
  for (const auto& [digest, who] : digests)
    versions.push_back(fmt::format("{} from {}", digest, who));
  alarm_(fmt::format(
      "DIGEST MISMATCH: {} gave {}; do not use these results, and check each against --mode seq",
      model, fmt::join(versions, ", and ")));
}

}  // namespace tw
