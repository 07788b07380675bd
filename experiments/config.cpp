#include "experiments/config.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "counters/metric.hpp"
#include "experiments/counter_choice.hpp"
#include "experiments/parse.hpp"
#include "sim/errors.hpp"
#include "sim/text.hpp"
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
  if (parameter.type == Parameter::Type::choice) {
    return static_cast<double>(parse_name("value of " + what, text, parameter.choices));
  }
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

/// Of a mode that few models have. Else null.
const char* need_of(Mode mode, const ModelInfo& info) {
  if (mode == Mode::janus) return "forward_janus and reverse_janus, and a build with rcc";
  if (!is_engine(mode)) return nullptr;
  if (info.commits) return "a model with no commit handler, since it frees events early";
  if (std::ranges::count(info.modes, Mode::rc) == 0) return "a reverse handler";
  if (mode == Mode::lookback) {
    return "a feed-forward model, with receivers_of and longest_delay, whose messages have no tail "
           "and are not in_stream";
  }
  if (std::ranges::count(info.modes, Mode::stream) != 0) return "a rebuild handler";
  return "event streams: a Message with `static constexpr bool in_stream = true`, with no tail, "
         "and of at most 1 KiB with its Trail";
}

std::string why_no_mode(const LoadedModel& model, Mode mode) {
  if (mode == Mode::rc) {
    const bool generated = std::ranges::count(model.info.modes, Mode::rcc) != 0;
    return fmt::format(
        "model {} has no reverse handler for mode rc; write one, or use --mode {}css", model.name,
        generated ? "rcc or " : "");
  }
  if (const char* need = need_of(mode, model.info)) {
    return fmt::format(
        "model {} cannot run in mode {}, which needs {}; twstudy models lists the modes of each",
        model.name, name_of(mode), need);
  }
  return fmt::format(
      "mode {} needs rcc, and model {} was built {}", name_of(mode), model.name,
      model.info.declines_rcc
          ? "with NO_RCC; use --mode css, or build it without that"
          : "without it; use --mode css, or install Clang's libraries and build again");
}

/// A time, or a share of the end time such as 25%.
double parse_warmup(std::string_view text, double end) {
  const std::string_view given = trim(text);
  const bool is_share = given.ends_with('%');
  const double number = number_in(given.substr(0, given.size() - (is_share ? 1 : 0))).value_or(-1);
  const double time = is_share ? end * number / 100 : number;
  if (number >= 0 && time < end && !(is_share && number >= 100)) return time;
  throw InputError(fmt::format(
      "--warmup must be a time from 0 to before the end ({}), or a share such as 25%, not {}",
      number_text(end), in_quotes(text)));
}

void resolve_kernel(const Options& options, RunConfig& config) {
  const ModelInfo& info = config.model.info;
  Settings& settings = config.settings;
  if (const auto* text = options.find("mode")) {
    settings.mode = parse_choice<Mode>("mode", *text, mode_names);
  }
  if (std::find(info.modes.begin(), info.modes.end(), settings.mode) == info.modes.end()) {
    throw ImpossibleRun(why_no_mode(config.model, settings.mode));
  }
  if (const auto* text = options.find("procs")) {
    settings.pes =
        folded(*text) == "auto" && !can_roll_back(settings.mode) ? 1 : parse_procs(*text);
  }
  if (settings.pes > 1 && !can_roll_back(settings.mode)) {
    throw ImpossibleRun(fmt::format(
        "mode {} cannot roll back, so it runs on one PE only; use --procs 1, or a mode such as rc",
        name_of(settings.mode)));
  }
  settings.end = info.default_end;
  if (const auto* text = options.find("end")) settings.end = parse_real("--end", *text, 1e-9, 1e15);
  if (const auto* text = options.find("warmup"))
    settings.warmup = parse_warmup(*text, settings.end);
  if (const auto* text = options.find("prefetch"))
    settings.prefetch = parse_flag("--prefetch", *text);
  options.whole("seed", settings.seed, 0, Clcg4::max_seed);
  options.whole("period", settings.period, 1, 1'000'000);
  if (const auto* text = options.find("lookback"))
    settings.lookback = parse_real("--lookback", *text, 0, 1e15);
  options.whole("gvt-interval", settings.gvt_interval, 1, max_history_limit);
  settings.history_limit = static_cast<std::uint32_t>(std::clamp<std::uint64_t>(
      4ULL * settings.gvt_interval, settings.history_limit, max_history_limit));
  options.whole("history-limit", settings.history_limit, 1, max_history_limit);
  options.whole("zero-delay-limit", settings.zero_delay_limit, 0, 1'000'000'000);
  const std::size_t unpadded = config.model.module.factory()
                                   .footprint(config.parameters, settings)
                                   .state_bytes;  // may refuse
  settings.state_bytes = unpadded;
  if (const auto* text = options.find("state-bytes")) {
    settings.state_bytes =
        parse_bytes("--state-bytes for " + config.model.name, *text, unpadded, 1ULL << 30);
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

std::vector<std::string> parse_events(const std::string& text) {
  constexpr std::size_t most_events = 64;
  constexpr std::size_t longest_name = 255;
  std::vector<std::string> events;
  for (const std::string_view event : split(text, ',')) {
    if (event.empty() || event.size() > longest_name || events.size() == most_events) {
      throw InputError(fmt::format(
          "--events must be up to {} PAPI names of up to {} letters, between commas, not {}",
          most_events, longest_name, in_quotes(text)));
    }
    const auto listed = [&](const auto& names) {
      return std::find(names.begin(), names.end(), event) != names.end();
    };
    if (!listed(events) && !listed(standard_metrics)) events.emplace_back(event);
  }
  return events;
}

void resolve_pages(const Options& options, RunConfig& config) {
  if (const auto* text = options.find("huge-pages")) {
    // A study may give JSON's true and false.
    const std::string word = folded(*text);
    config.huge_pages = parse_choice<HugePages>("--huge-pages setting",
                                                word == "true"    ? "on"
                                                : word == "false" ? "off"
                                                                  : *text,
                                                huge_pages_names);
  }
  const auto& machine = config.counters.machine;
  if (config.huge_pages == HugePages::on && machine && machine->described &&
      !machine->described->huge_page_bytes) {
    throw ImpossibleRun(fmt::format(
        "machine {} has no huge_page_bytes; add them to a copy of it, or leave out --huge-pages on",
        in_quotes(machine->name)));
  }
}

}  // namespace

std::vector<RunOption> counter_options() {
  return {
      {"counters", either(counters_names), "Source of the miss counts (default auto)"},
      {"events", "NAME,...", "More events to count, by their PAPI or perf names"},
      {"multiplex", "", "Let events take turns on the PMU, in place of further passes"},
      {"machine", "NAME|FILE", "Use the cache model, for host, origin2000, epyc-9355 or a file"}};
}

CounterOptions resolve_counters(const RunRequest& request) {
  const Options options(request);
  CounterOptions counters;
  if (const auto* text = options.find("counters")) {
    counters.source = parse_choice<Counters>("counter source", *text, counters_names);
  }
  if (const auto* text = options.find("machine")) {
    counters.machine = find_machine(*text);
    if (is_hardware(counters.source)) {
      throw InputError(
          "--machine describes the cache model, not PAPI or perf; use --counters model");
    }
  }
  if (const auto* text = options.find("events")) counters.events = parse_events(*text);
  if (const auto* text = options.find("multiplex"))
    counters.multiplex = parse_flag("--multiplex", *text);
  return counters;
}

std::vector<RunOption> run_options() {
  const Settings usual;
  const auto with = [](std::string_view help, auto value) {
    return fmt::format("{} (default {})", help, value);
  };
  std::vector<RunOption> options{
      {"model", "NAME|FILE", "One that `twstudy models` lists, or your own NAME.so"},
      {"mode", either(mode_names), with("How events are undone", name_of(usual.mode))},
      {"procs", "N|auto", with("Number of PEs; auto is one for each core", usual.pes)},
      {"end", "T", with("Simulate the events before this time", "by model")},
      {"warmup", "T|N%", with("Time and count only the events from this time on", 0)},
      {"seed", "N", with("Seed of the model's random streams", usual.seed)},
      {"period", "EVENTS", with("pss: events from one checkpoint to the next", usual.period)},
      {"lookback", "T", with("lookback: simulated time that an LP keeps", "4 longest delays")},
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
      {"huge-pages", either(huge_pages_names),
       with("Memory in huge pages; auto means on for a large model", "auto")},
      {"prefetch", "on|off", with("Whether the kernel prefetches events, LPs and mail", "on")}};
  for (RunOption& option : counter_options()) options.push_back(std::move(option));
  return options;
}

PeId parse_procs(std::string_view text) {
  if (folded(text) != "auto") return static_cast<PeId>(parse_whole("--procs", text, 1, max_pes));
  static const PeId cores = usable_cores(Topology::host());
  return cores;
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
  config.counters = resolve_counters(request);
  resolve_pages(options, config);
  return config;
}

}  // namespace tw
