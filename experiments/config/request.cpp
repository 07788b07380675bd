// Takes a request through the table of options, to a RunConfig and to a record's `config`.
#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "experiments/config/model_choice.hpp"
#include "experiments/config/options.hpp"
#include "experiments/config/program_choice.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

std::string key_of(const Option& option) {
  std::string key = option.name;
  std::ranges::replace(key, '-', '_');
  return key;
}

void complete_least_delay(RunConfig& run) {
  std::optional<double>& delay = run.settings.least_delay;
  const std::string source =
      delay ? "--least-delay is" : "least_delay() of model " + run.model.name + " gives";
  if (!delay) delay = run.needs.least_delay;
  if (!delay) {
    throw ImpossibleRun(fmt::format(
        "mode conservative needs the least delay of an event to another LP, and model {} states "
        "none; give --least-delay if that is above 0, or use a mode that rolls back",
        run.model.name));
  }
  delay = std::min(*delay, longest_least_delay);
  if (*delay > 0) return;
  throw ImpossibleRun(fmt::format(
      "mode conservative needs a least delay above 0, or no event is ever safe, and {} {}; use a "
      "mode that rolls back",
      source, number_text(*delay)));
}

RunConfig read_all(const std::vector<Option>& options, const RunRequest& request,
                   const Catalog* catalog, RunConfig run = {}) {
  PreparedModel prepared;
  for (const Option& option : options) {
    const auto given = request.options.find(option.name);
    const std::string* text = given != request.options.end() ? &given->second : nullptr;
    if (text != nullptr || option.has(Option::of_model))
      option.read({request, catalog, option.name, text, prepared}, run);
  }
  if (!prepared) return run;
  run.needs = run.model.module.factory().footprint(prepared, run.settings);
  if (run.program) complete_program(run);
  if (mode_info(run.settings.mode).is_conservative()) complete_least_delay(run);
  return run;
}

}  // namespace

RunConfig resolve(const RunRequest& request, const Catalog& catalog) {
  return read_all(run_options(), request, &catalog);
}

RunConfig resolve_without_model(const RunRequest& request) {
  std::vector<Option> options = run_options();
  std::erase_if(options, [](const Option& option) { return option.has(Option::of_model); });
  RunConfig run;
  if (const Part part = part_of(request); !part.mode.empty()) run.settings.mode = part.mode;
  return read_all(options, request, nullptr, run);
}

CounterOptions resolve_counters(const RunRequest& request) {
  return read_all(run_options(Option::of_doctor), request, nullptr).counters;
}

bool can_run_in_parallel(const RunConfig& config, std::string_view mode) {
  if (!mode_info(mode).is_conservative()) return mode_info(mode).is_parallel();
  return config.settings.least_delay.value_or(config.needs.least_delay.value_or(0)) > 0;
}

Json config_json(const RunConfig& config) {
  Json json;
  for (const Option& option : run_options()) {
    json[key_of(option)] = option.write(config);
    if (option.name != "seed") continue;
    Json& params = json["params"] = Json::object();
    for (std::size_t i = 0; i < config.parameters.size(); ++i) {
      const Parameter& parameter = config.model.info.parameters[i];
      params[parameter.name] = parameter_json(parameter, config.parameters[i]);
    }
  }
  return json;
}

Json options_json() {
  const RunConfig tuned = resolve_without_model({});
  const RunConfig classic = resolve_without_model({{{"kernel", "classic"}}, {}});
  Json json;
  for (const Option& option : run_options()) {
    if (option.has(Option::of_model)) continue;
    Json& rule = json[key_of(option)];
    rule["default"] = option.write(option.has(Option::of_classic) ? classic : tuned);
    if (!option.mode.empty()) rule["mode"] = option.mode;
    if (option.has(Option::of_classic)) rule["kernel"] = "classic";
    if (option.has(Option::not_of_seq)) rule["bears_on_seq"] = false;
  }
  return json;
}

std::vector<std::string> arguments_of(const RunRequest& request,
                                      const std::vector<Option>& options) {
  std::vector<std::string> arguments;
  for (const Option& option : options) {
    const auto given = request.options.find(option.name);
    if (given != request.options.end())
      arguments.push_back(fmt::format("--{}={}", option.name, given->second));
  }
  for (const std::string& assignment : request.assignments)
    arguments.push_back("--set=" + assignment);
  return arguments;
}

}  // namespace tw
