#include "experiments/sweep/identity.hpp"

#include <fmt/format.h>

#include <map>

#include "base/text.hpp"
#include "experiments/config/machine_file.hpp"

namespace tw {
namespace {

/// The keys of its record that say what a run is.
Json outline_of(const RunConfig& config) {
  Json record{{"config", config_json(config)},
              {"model_hash", or_null(config.model.hash)},
              {"input_hashes", config.input_hashes}};
  if (const auto& machine = config.counters.machine; machine && machine->described)
    record["counters"]["machine"] = machine_json(*machine->described);
  return record;
}

/// With the keys of each object in order.
Json sorted(Json json) {
  if (!json.is_structured()) return json;
  for (Json& each : json) each = sorted(std::move(each));
  return json.is_object() ? Json(json.get<std::map<std::string, Json>>()) : json;
}

std::string id_of(const std::string& title, const Json& record) {
  Json settings = record.at("config");
  settings["title"] = title;
  if (const Json hash = record.value("model_hash", Json()); !hash.is_null())
    settings["model"] = hash;
  const Json inputs = record.value("input_hashes", Json::object());
  for (const auto& [name, hash] : inputs.items()) settings["params"][name] = {{"hash", hash}};
  if (!settings["machine"].is_null() && settings["machine"] != "host")
    settings["machine"] = record.value("/counters/machine"_json_pointer, Json());
  return fmt::format("{:016x}", hash_of(json_text(sorted(settings))));
}

/// A tool that has rewritten the file may have turned 5000.0 into 5000.
std::string value_text(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.is_boolean()) return value.get<bool>() ? "1" : "0";
  return value.is_number_integer() ? value.dump() : number_text(value.get<double>());
}

}  // namespace

std::string point_id(const std::string& title, const RunConfig& config) {
  return id_of(title, outline_of(config));
}

std::optional<std::string> migrated_point_id(const Json& record) {
  static const Json before_they_existed = config_json({});
  // A later repeat may have left the counting out.
  if (record.at("config").size() >= before_they_existed.size() || record.contains("failed") ||
      record.at("sweep").at("repeat") != 0) {
    return std::nullopt;
  }
  Json whole = record;
  whole["config"] = before_they_existed;
  whole["config"].update(record["config"]);
  return id_of(record["sweep"].value("title", ""), whole);
}

std::string simulation_of(const Json& record) {
  const Json& config = record.at("config");
  std::string text = fmt::format("{} with end={} seed={}", config.at("model").get<std::string>(),
                                 value_text(config.at("end")), value_text(config.at("seed")));
  for (const auto& [name, value] : config.at("params").get<std::map<std::string, Json>>())
    text += fmt::format(" {}={}", name, value_text(value));
  if (const Json ranks = config.value("ranks", Json()); !ranks.is_null()) {
    const bool has_memory = config.at("verify") != "events";
    text += fmt::format(" ranks={} arguments={}{}", value_text(ranks),
                        config.at("arguments").dump(), has_memory ? "" : " verify=events");
  }
  if (const Json hash = record.value("model_hash", Json()); hash.is_string())
    text += fmt::format(" (built as {})", hash.get<std::string>());
  const Json inputs = record.value("input_hashes", Json::object());
  for (const auto& [name, hash] : inputs.items())
    text += fmt::format(" ({} read as {})", name, hash.get<std::string>());
  return text;
}

std::string simulation_of(const RunConfig& config) { return simulation_of(outline_of(config)); }

}  // namespace tw
