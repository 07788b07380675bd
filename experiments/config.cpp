#include "experiments/config.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "counters/metric.hpp"
#include "experiments/parse.hpp"
#include "sim/errors.hpp"
#include "twstudy/random.hpp"

namespace tw {
namespace {

template <class Enum, std::size_t N>
Enum parse_choice(std::string_view what, std::string_view text,
                  const std::array<std::string_view, N>& names) {
  return static_cast<Enum>(parse_name(what, text, {names.begin(), names.end()}));
}

template <std::size_t N>
std::string either(const std::array<std::string_view, N>& names) {
  return fmt::format("{}", fmt::join(names, "|"));
}

/// Looks options up by name, and leaves a default alone if its option was not given.
class Options {
 public:
  explicit Options(const RunRequest& request) : options_(request.options) {}

  const std::string* find(const std::string& name) const {
    const auto found = options_.find(name);
    return found != options_.end() ? &found->second : nullptr;
  }

  template <class T>
  void whole(const std::string& name, T& value, double min, double max) const {
    if (const auto* text = find(name)) {
      value = static_cast<T>(parse_whole("--" + name, *text, min, max));
    }
  }

 private:
  const std::map<std::string, std::string>& options_;
};

double parse_parameter(const Parameter& parameter, std::string_view text) {
  const std::string what = "parameter " + parameter.name;
  if (parameter.type == Parameter::Type::flag) return parse_flag(what, text) ? 1 : 0;
  if (parameter.type == Parameter::Type::real) {
    return parse_real(what, text, parameter.min, parameter.max);
  }
  return parse_whole(what, text, parameter.min, parameter.max);
}

std::vector<double> resolve_parameters(const std::vector<std::string>& assignments,
                                       const LoadedModel& model) {
  std::vector<std::string> names;
  std::vector<double> values;
  for (const Parameter& parameter : model.info.parameters) {
    names.push_back(parameter.name);
    values.push_back(parameter.value);
  }
  std::set<std::size_t> seen;
  for (const std::string_view assignment : assignments) {
    const auto [name, text] = split_assignment(assignment);
    const std::size_t i = parse_name(model.name + " parameter", name, names);
    if (!seen.insert(i).second) {
      throw InputError(fmt::format("parameter {} is set twice; set it once", names[i]));
    }
    values[i] = parse_parameter(model.info.parameters[i], text);
  }
  return values;
}

void resolve_kernel(const Options& options, RunConfig& config) {
  const ModelInfo& info = config.model.info;
  Settings& settings = config.settings;
  if (const auto* text = options.find("mode")) {
    settings.mode = parse_choice<Mode>("mode", *text, mode_names);
  }
  if (std::find(info.modes.begin(), info.modes.end(), settings.mode) == info.modes.end()) {
    throw ImpossibleRun(
        settings.mode == Mode::rc
            ? fmt::format("model {} has no reverse handler for mode rc; use --mode rcc or css",
                          config.model.name)
            : fmt::format("mode {} needs rcc, and model {} was built without it; use --mode css, "
                          "or install Clang's libraries and build again",
                          name_of(settings.mode), config.model.name));
  }
  options.whole("procs", settings.pes, 1, max_pes);
  if (settings.pes > 1 && !can_roll_back(settings.mode)) {
    throw ImpossibleRun(fmt::format(
        "mode {} cannot roll back, so it runs on one PE only; use --procs 1, or a mode such as rc",
        name_of(settings.mode)));
  }
  settings.end = info.default_end;
  if (const auto* text = options.find("end")) settings.end = parse_real("--end", *text, 1e-9, 1e15);
  options.whole("seed", settings.seed, 0, Clcg4::max_seed);
  options.whole("period", settings.period, 1, 1'000'000);
  options.whole("gvt-interval", settings.gvt_interval, 1, max_history_limit);
  settings.history_limit = static_cast<std::uint32_t>(std::clamp<std::uint64_t>(
      4ULL * settings.gvt_interval, settings.history_limit, max_history_limit));
  options.whole("history-limit", settings.history_limit, 1, max_history_limit);
  options.whole("zero-delay-limit", settings.zero_delay_limit, 0, 1'000'000'000);
  settings.state_bytes = info.state_bytes;
  if (const auto* text = options.find("state-bytes")) {
    settings.state_bytes =
        parse_bytes("--state-bytes for " + config.model.name, *text, info.state_bytes, 1ULL << 30);
  }
  if (const auto* text = options.find("memory-limit")) {
    config.memory_limit = parse_bytes("--memory-limit", *text, 1, 1ULL << 50);
  }
}

void resolve_driver(const Options& options, RunConfig& config) {
  if (const auto* text = options.find("pin")) {
    if (text->find_first_of("0123456789") != std::string::npos) {
      config.pin = {Pin::Policy::list, parse_cpu_list("--pin", *text)};
    } else {
      config.pin.policy = parse_choice<Pin::Policy>("--pin policy", *text, pin_names);
    }
  }
  if (const auto* text = options.find("schedule")) {
    config.scheduling = parse_choice<Scheduling>("schedule", *text, scheduling_names);
  }
  options.whole("schedule-seed", config.schedule_seed, 0, UINT32_MAX);
}

void resolve_counters(const Options& options, RunConfig& config) {
  if (const auto* text = options.find("counters")) {
    config.counters = parse_choice<Counters>("counter source", *text, counters_names);
  }
  if (const auto* text = options.find("machine")) {
    config.machine = parse_choice<MachineName>("machine", *text, machine_names);
    if (config.counters == Counters::papi) {
      throw InputError("--machine describes the cache model, not PAPI; use --counters model");
    }
  }
  if (const auto* text = options.find("events")) {
    constexpr std::size_t most_events = 64;
    constexpr std::size_t longest_name = 255;
    for (const std::string_view event : split(*text, ',')) {
      if (event.empty() || event.size() > longest_name || config.events.size() == most_events) {
        throw InputError(fmt::format(
            "--events must be up to {} PAPI names of up to {} letters, between commas, not {}",
            most_events, longest_name, in_quotes(*text)));
      }
      const auto listed = [&](const auto& names) {
        return std::find(names.begin(), names.end(), event) != names.end();
      };
      if (!listed(config.events) && !listed(standard_metrics)) config.events.emplace_back(event);
    }
  }
}

}  // namespace

std::vector<RunOption> run_options() {
  const Settings usual;
  const auto with = [](std::string_view help, auto value) {
    return fmt::format("{} (default {})", help, value);
  };
  return {
      {"model", "NAME", "The model; `twstudy models` lists them"},
      {"mode", either(mode_names), with("How events are undone", name_of(usual.mode))},
      {"procs", "N", with("Number of PEs", usual.pes)},
      {"end", "T", with("Simulate the events before this time", "by model")},
      {"seed", "N", with("Seed of the model's random streams", usual.seed)},
      {"period", "EVENTS", with("pss: events from one checkpoint to the next", usual.period)},
      {"state-bytes", "SIZE", "Pad each LP's state to this size"},
      {"gvt-interval", "EVENTS",
       with("Most events of a PE between GVT rounds", usual.gvt_interval)},
      {"history-limit", "EVENTS", with("Most uncommitted events of a PE", usual.history_limit)},
      {"memory-limit", "SIZE", "Most memory for pending events and history, such as 512M"},
      {"zero-delay-limit", "EVENTS", with("Longest chain of zero delays", usual.zero_delay_limit)},
      {"pin", either(pin_names) + "|LIST",
       with("CPUs for threads; a list is like 0,2,4-7", "compact")},
      {"schedule", either(scheduling_names), with("What steps the PEs", "threads")},
      {"schedule-seed", "N", with("Seed of the interleaved schedule", 0)},
      {"counters", either(counters_names), with("Source of the miss counts", "auto")},
      {"events", "NAME,...", "More PAPI events to count"},
      {"machine", either(machine_names), "Use the cache model, for this machine"},
  };
}

RunConfig resolve(const RunRequest& request, const Catalog& catalog) {
  const Options options(request);
  const std::string* model = options.find("model");
  if (model == nullptr) {
    throw InputError(fmt::format("no model was named; add --model and one of {}",
                                 fmt::join(catalog.names(), ", ")));
  }
  RunConfig config{catalog.load(*model)};
  config.parameters = resolve_parameters(request.assignments, config.model);
  resolve_kernel(options, config);
  resolve_driver(options, config);
  resolve_counters(options, config);
  config.model.module.factory().footprint(config.parameters, config.settings);  // may refuse
  return config;
}

}  // namespace tw
