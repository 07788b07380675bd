// The table of the options of `run`, and how each is read.
#include "experiments/config/options.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <bit>

#include "base/parse.hpp"
#include "base/text.hpp"
#include "counters/standard_metrics.hpp"
#include "experiments/config/model_choice.hpp"
#include "experiments/config/program_choice.hpp"
#include "experiments/host/cores.hpp"
#include "ross/program.hpp"
#include "sim/module/modes.hpp"
#include "twstudy/random.hpp"

namespace tw {
namespace {

using Names = std::vector<std::string>;

constexpr std::uint32_t classic_period = 8;

// In the order of their enums.
const Names scheduling_names{"threads", "interleaved"};
const Names huge_pages_names{"auto", "on", "off"};
const Names placement_names{"first-touch", "one-node", "interleaved"};
const Names mapping_names{"model", "blocks", "round-robin", "profile"};
const Names kernel_names{"tuned", "classic"};
const Names pin_names{"compact", "scatter", "none"};
const Names source_names(counters_names.begin(), counters_names.end());

std::string either(const Names& names) { return fmt::format("{}", fmt::join(names, "|")); }

template <class Enum>
void read_choice(const Given& given, std::string_view what, const Names& names, Enum& value) {
  value = static_cast<Enum>(parse_name(what, *given.text, names));
}

template <class Enum>
const std::string& name_in(const Names& names, Enum value) {
  return names[static_cast<std::size_t>(value)];
}

template <class T>
void read_whole(const Given& given, double min, double max, T& value) {
  value = static_cast<T>(parse_whole(given.flag(), *given.text, min, max));
}

/// An option that is a whole number in Settings.
template <class T>
Option whole(const char* name, const char* value, const char* help, unsigned traits,
             T Settings::*field, double min, double max) {
  return {
      name,
      value,
      fmt::format("{} (default {})", help, Settings{}.*field),
      traits,
      [=](const Given& given, RunConfig& run) { read_whole(given, min, max, run.settings.*field); },
      [=](const RunConfig& run) { return run.settings.*field; }};
}

void read_model(const Given& given, RunConfig& run) {
  if (given.text == nullptr) {
    throw InputError(fmt::format("no model was named; add --model and one of {}",
                                 fmt::join(given.catalog->names(), ", ")));
  }
  if (given.catalog->is_program(*given.text)) {
    choose_program(given.request, *given.catalog, run);
    given.prepared = run.prepared_for(run.model.module);
    return;
  }
  Part part = part_of(given.request);
  if (part.mode.empty()) part.mode = default_mode(*given.catalog, *given.text, {part});
  run.model = given.catalog->load(*given.text, part);
  run.settings.mode = part.mode;
  run.parameters = resolve_parameters(given.request.assignments, run.model);
  run.input_hashes = hash_inputs(run.model.info, run.parameters);
  given.prepared = prepare_checked(run.model, run.parameters);
}

void read_mode(const Given&, RunConfig& run) {
  if (!run.model.info.has_mode(run.settings.mode) &&
      !mode_info(run.settings.mode).is_conservative())
    throw ImpossibleRun(why_no_mode(run.model, run.settings.mode));
}

void read_kernel(const Given& given, RunConfig& run) {
  if (!part_of(given.request).is_classic) return;
  run.settings.classic.emplace();
  if (run.model.info.has_containers) {
    throw ImpossibleRun(
        fmt::format("the classic kernel has room of a fixed size for a state, and that of model {} "
                    "has containers; use --kernel tuned",
                    run.model.name));
  }
  if (!given.request.options.contains("period")) run.settings.period = classic_period;
  if (run.settings.mode == "pss" && run.settings.period == automatic_period)
    throw ImpossibleRun("the classic kernel has a fixed period; give --period a number");
  if (mode_info(run.settings.mode).has_classic) return;
  Names modes = mode_names();
  std::erase_if(modes, [](const std::string& mode) { return !mode_info(mode).has_classic; });
  throw ImpossibleRun(
      fmt::format("the classic kernel has no mode {}; use --kernel tuned, or one of {}",
                  run.settings.mode, fmt::join(modes, ", ")));
}

Switches& switches_for(const Given& given, RunConfig& run) {
  if (run.settings.classic) return *run.settings.classic;
  throw ImpossibleRun(given.flag() + " belongs to the classic kernel; add --kernel classic");
}

/// One of the classic kernel's Switches. In the record of a run on the tuned kernel it is null.
template <class Enum>
Option classic_switch(const char* name, const Names& names, const char* help,
                      Enum Switches::*field) {
  return {name,
          either(names),
          fmt::format("classic: {} (default {})", help, name_in(names, Switches{}.*field)),
          Option::of_classic,
          [=](const Given& given, RunConfig& run) {
            const std::size_t choice = parse_name(given.flag() + " setting", *given.text, names);
            switches_for(given, run).*field = static_cast<Enum>(choice);
          },
          [=](const RunConfig& run) {
            return run.settings.classic ? Json(name_in(names, *run.settings.classic.*field))
                                        : Json();
          }};
}

/// A number is a count, and one with a unit is a size.
void read_buffers(const Given& given, RunConfig& run) {
  if (number_in(trim(*given.text))) {
    const double count = parse_whole(given.flag(), *given.text, 1, 1ULL << 40);
    switches_for(given, run).buffers = static_cast<std::uint64_t>(count);
  } else {
    const std::uint64_t bytes =
        parse_bytes("--buffers, if not a count,", *given.text, 1, 1ULL << 50);
    switches_for(given, run).pool_bytes = bytes;
  }
}

Json write_buffers(const RunConfig& run) {
  const Switches switches = run.settings.classic.value_or(Switches{});
  if (switches.pool_bytes == 0) return switches.buffers != 0 ? Json(switches.buffers) : Json();
  const int unit = std::min(std::countr_zero(switches.pool_bytes) / 10, 4);
  return fmt::format("{}{}", switches.pool_bytes >> 10 * unit, "BKMGT"[unit]);
}

void read_procs(const Given& given, RunConfig& run) {
  const bool is_parallel = mode_info(run.settings.mode).is_parallel();
  if (folded(*given.text) == "auto" && !is_parallel) return;
  run.settings.pes = parse_procs(*given.text);
  if (run.settings.pes == 1 || is_parallel) return;
  throw ImpossibleRun(fmt::format(
      "mode {} cannot roll back, so it runs on one PE only; use --procs 1, or a mode such as rc",
      run.settings.mode));
}

/// The program has read it already.
void require_program(const Given& given, const RunConfig& run) {
  if (!given.prepared || run.program) return;
  throw ImpossibleRun(
      fmt::format("only a ROSS program has {}, and {} is none; its parameters are set with --set",
                  given.name == "verify" ? "--verify events" : given.name, run.model.name));
}

void read_ranks(const Given& given, RunConfig& run) {
  parse_ranks(*given.text);
  require_program(given, run);
}

void read_arguments(const Given& given, RunConfig& run) {
  if (!parse_arguments(*given.text).empty()) require_program(given, run);
}

Json write_arguments(const RunConfig& run) {
  if (!run.program) return Json::array();
  const Names& words = run.program->command().words;
  return Names(words.begin() + 1, words.end());
}

void read_verify(const Given& given, RunConfig& run) {
  run.settings.digests_events = folded(*given.text) == "events";
  run.verifies = run.settings.digests_events || parse_flag(given.flag(), *given.text);
  if (run.settings.digests_events) require_program(given, run);
}

void read_least_delay(const Given& given, RunConfig& run) {
  run.settings.least_delay = parse_real(given.flag(), *given.text, 0, longest_least_delay);
}

void read_undo_share(const Given& given, RunConfig& run) {
  run.settings.undo_share = parse_real(given.flag(), *given.text, 0, 0.9);
  if (run.settings.undo_share == 0 || mode_info(run.settings.mode).can_roll_back()) return;
  throw ImpossibleRun(
      fmt::format("mode {} cannot undo an event; leave out --undo-share, or use a mode such as rc",
                  run.settings.mode));
}

/// A time from 0 to before `most`, which may be given as a share of the end time, such as 25%.
double parse_stretch(const Given& given, double end, double most, std::string_view name_of_most) {
  const std::string_view text = trim(*given.text);
  const bool is_share = text.ends_with('%');
  const double number = number_in(text.substr(0, text.size() - (is_share ? 1 : 0))).value_or(-1);
  const double time = is_share ? end * number / 100 : number;
  if (number >= 0 && time < most && !(is_share && number >= 100)) return time;
  throw InputError(
      fmt::format("{} must be a time from 0 to {} ({}), or a share such as 25%, not {}",
                  given.flag(), name_of_most, number_text(most), in_quotes(*given.text)));
}

void read_end(const Given& given, RunConfig& run) {
  run.settings.end = given.text != nullptr ? parse_end(*given.text) : run.model.info.default_end;
}

void read_warmup(const Given& given, RunConfig& run) {
  const double end = run.settings.end;
  run.settings.warmup =
      given.text != nullptr ? parse_stretch(given, end, end, "before the end") : end * 2 / 5;
}

/// A warm-up that is given alone leaves the window all the rest.
void read_cooldown(const Given& given, RunConfig& run) {
  Settings& settings = run.settings;
  const double rest = settings.end - settings.warmup;
  run.window_is_automatic = given.text != nullptr ? folded(*given.text) == "auto"
                                                  : !given.request.options.contains("warmup");
  if (run.window_is_automatic) {
    settings.cooldown = rest / 3;
  } else if (given.text != nullptr) {
    settings.cooldown = parse_stretch(given, settings.end, rest, "less than the warm-up leaves");
  }
}

void read_period(const Given& given, RunConfig& run) {
  run.settings.period =
      folded(*given.text) == "auto"
          ? automatic_period
          : static_cast<std::uint32_t>(parse_whole("--period, if not auto,", *given.text, 1, 1e6));
}

void read_state_bytes(const Given& given, RunConfig& run) {
  std::size_t& bytes = run.settings.state_bytes;
  bytes = run.model.module.factory().footprint(given.prepared, run.settings).state_bytes;
  if (given.text != nullptr)
    bytes = parse_bytes("--state-bytes for " + run.model.name, *given.text, bytes, 1ULL << 30);
}

/// The default of --history-limit rises with it, and would else cut it short.
void read_gvt_interval(const Given& given, RunConfig& run) {
  read_whole(given, 1, max_history_limit, run.settings.gvt_interval);
  std::uint32_t& limit = run.settings.history_limit;
  limit = std::clamp<std::uint64_t>(4ULL * run.settings.gvt_interval, limit, max_history_limit);
}

void read_mapping(const Given& given, RunConfig& run) {
  read_choice(given, "mapping", mapping_names, run.settings.mapping);
  if (run.settings.mapping == Mapping::profile && !TWSTUDY_HAS_METIS) {
    throw InputError(
        "--mapping profile needs METIS, and this build has none; install libmetis-dev and build "
        "again");
  }
}

void read_pin(const Given& given, RunConfig& run) {
  if (given.text->find_first_of("0123456789") != std::string::npos) {
    run.pin = {Pin::Policy::list, parse_cpu_list(given.flag(), *given.text)};
  } else {
    read_choice(given, "--pin policy", pin_names, run.pin.policy);
  }
}

Json write_pin(const RunConfig& run) {
  return run.pin.policy == Pin::Policy::list ? fmt::format("{}", fmt::join(run.pin.list, ","))
                                             : name_in(pin_names, run.pin.policy);
}

/// A study may give JSON's true and false.
void read_huge_pages(const Given& given, RunConfig& run) {
  const std::string word = folded(*given.text);
  if (word == "true" || word == "false") {
    run.huge_pages = word == "true" ? HugePages::on : HugePages::off;
  } else {
    read_choice(given, "--huge-pages setting", huge_pages_names, run.huge_pages);
  }
}

void read_events(const Given& given, RunConfig& run) {
  constexpr std::size_t most_events = 64;
  constexpr std::size_t longest_name = 255;
  Names& events = run.counters.events;
  for (const std::string_view event : split(*given.text, ',')) {
    if (event.empty() || event.size() > longest_name || events.size() == most_events) {
      throw InputError(fmt::format(
          "--events must be up to {} PAPI names of up to {} letters, between commas, not {}",
          most_events, longest_name, in_quotes(*given.text)));
    }
    if (std::ranges::count(events, event) == 0 && find_standard(event) == nullptr)
      events.emplace_back(event);
  }
}

void read_machine_choice(const Given& given, RunConfig& run) {
  const NamedMachine& machine = run.counters.machine.emplace(find_machine(*given.text));
  if (is_hardware(run.counters.source)) {
    throw InputError("--machine describes the cache model, not PAPI or perf; use --counters model");
  }
  if (run.huge_pages == HugePages::on && machine.described && !machine.described->huge_page_bytes) {
    throw ImpossibleRun(fmt::format(
        "machine {} has no huge_page_bytes; add them to a copy of it, or leave out --huge-pages on",
        in_quotes(machine.name)));
  }
}

// The help, the record's keys and the reading all go in this order.
// clang-format off
const std::vector<Option> table{
  {"model", "NAME|FILE", "One that `twstudy models` lists, or your own NAME.hpp, NAME.c or NAME.so",
   Option::of_check | Option::path | Option::of_model, read_model, [](auto& run) { return run.model.name; }},
  {"mode", either(mode_names()), "How events are undone (default rc, or else rcc or pss)",
   Option::of_check | Option::of_model, read_mode, [](auto& run) { return run.settings.mode; }},
  {"procs", "N|auto", "Number of PEs; auto is one for each core (default 1)",
   Option::lettered | Option::not_of_seq, read_procs, [](auto& run) { return run.settings.pes; }},
  {"ranks", "N|auto", "ROSS programs: number of ranks (default as --procs)", Option::of_check, read_ranks,
   [](auto& run) { return run.program ? Json(run.program->command().ranks) : Json(); }},
  {"arguments", "WORDS", "ROSS programs: their own options, which may also follow --",
   Option::of_check | Option::list, read_arguments, write_arguments},
  {"end", "T", "Simulate the events before this time (default by model)",
   Option::of_check | Option::of_model, read_end, [](auto& run) { return run.settings.end; }},
  {"warmup", "T|N%", "Time and count only the events from this time on (default 40%)",
   Option::of_model, read_warmup, [](auto& run) { return run.settings.warmup; }},
  {"cooldown", "T|N%|auto", "Leave out so much time before the end (default auto; 0 with --warmup)",
   Option::of_model, read_cooldown,
   [](auto& run) { return run.window_is_automatic ? Json("auto") : Json(run.settings.cooldown); }},
  {"min-time", "SECONDS", "Repeat the timed pass until so much is measured (default 0.2)",
   0, [](auto& given, auto& run) { run.min_time = parse_real(given.flag(), *given.text, 0, 3600); },
   [](auto& run) { return run.min_time; }},
  {"verify", "on|off|events", "Whether to make sure that undoing left the results right (default on)",
   0, read_verify, [](auto& run) { return run.settings.digests_events ? "events" : run.verifies ? "on" : "off"; }},
  whole("seed", "N", "Seed of the model's random streams",
        Option::of_check, &Settings::seed, 0, Clcg4::max_seed),
  {"period", "EVENTS|auto", "pss: events from one checkpoint to the next (default auto)",
   Option::of_check, read_period,
   [](auto& run) { return run.settings.period == automatic_period ? Json("auto") : Json(run.settings.period); }, "pss"},
  {"lookback", "T", "lookback: simulated time that an LP keeps (default 4 longest delays)",
   0, [](auto& given, auto& run) { run.settings.lookback = parse_real(given.flag(), *given.text, 0, 1e15); },
   [](auto& run) { return or_null(run.settings.lookback); }, "lookback"},
  {"least-delay", "T", "conservative: least delay of an event to another LP (default by model)",
   Option::of_check, read_least_delay, [](auto& run) { return or_null(run.settings.least_delay); }, "conservative"},
  {"undo-share", "SHARE", "Undo this share of the events that run, from 0 to 0.9 (default 0)",
   Option::not_of_seq, read_undo_share, [](auto& run) { return run.settings.undo_share; }},
  whole("extra-work", "STEPS", "Add arithmetic to each run of the forward handler",
        0, &Settings::extra_work, 0, 100'000'000),
  {"state-bytes", "SIZE", "Pad each LP's state to this size",
   Option::size | Option::of_model, read_state_bytes, [](auto& run) { return run.settings.state_bytes; }},
  {"gvt-interval", "EVENTS", "Most events of a PE between GVT rounds (default 512)",
   Option::not_of_seq, read_gvt_interval, [](auto& run) { return run.settings.gvt_interval; }},
  whole("history-limit", "EVENTS", "Most uncommitted events of a PE",
        Option::not_of_seq, &Settings::history_limit, 1, max_history_limit),
  {"memory-limit", "SIZE", "Most memory for pending events and history, such as 512M", Option::size | Option::not_of_seq,
   [](auto& given, auto& run) { run.memory_limit = parse_bytes(given.flag(), *given.text, 1, 1ULL << 50); },
   [](auto& run) { return or_null(run.memory_limit); }},
  whole("zero-delay-limit", "EVENTS", "Longest chain of zero delays",
        Option::of_check | Option::not_of_seq, &Settings::zero_delay_limit, 0, 1'000'000'000),
  {"mapping", either(mapping_names), "Which LPs each PE gets (default model)",
   Option::not_of_seq, read_mapping, [](auto& run) { return name_in(mapping_names, run.settings.mapping); }},
  {"kernel", either(kernel_names), "classic is built as GTW was (default tuned)",
   Option::not_of_seq, read_kernel, [](auto& run) { return kernel_names[run.settings.classic ? 1 : 0]; }},
  classic_switch("pool", {"lifo", "fifo"}, "the order in which buffers are reused", &Switches::pool),
  classic_switch("state-in", {"history", "event"}, "where copies of the state go", &Switches::state_in),
  classic_switch("mail", {"copy", "sender", "receiver"}, "whose buffer an event for another PE gets",
                 &Switches::mail),
  classic_switch("fossils", {"batch", "on-the-fly"}, "when buffers are freed", &Switches::fossils),
  classic_switch("optimism", {"adaptive", "memory"}, "what holds a PE back", &Switches::optimism),
  classic_switch("pending", {"compact", "linked"}, "the kind of calendar queue", &Switches::pending),
  {"buffers", "N|SIZE", "classic: the pool of all PEs, as a count or as a size such as 64M",
   Option::size | Option::count | Option::of_classic, read_buffers, write_buffers},
  {"pin", either(pin_names) + "|LIST", "CPUs for threads; a list is like 0,2,4-7 (default compact)",
   Option::list | Option::not_of_seq, read_pin, write_pin},
  {"schedule", either(scheduling_names), "What steps the PEs (default threads)",
   Option::not_of_seq, [](auto& given, auto& run) { read_choice(given, "schedule", scheduling_names, run.scheduling); },
   [](auto& run) { return name_in(scheduling_names, run.scheduling); }},
  {"schedule-seed", "N", "Seed of the interleaved schedule (default 0)",
   Option::not_of_seq, [](auto& given, auto& run) { read_whole(given, 0, UINT32_MAX, run.schedule_seed); },
   [](auto& run) { return run.schedule_seed; }},
  {"huge-pages", either(huge_pages_names),
   "Memory in huge pages; auto means on for a large model (default auto)",
   0, read_huge_pages, [](auto& run) { return name_in(huge_pages_names, run.huge_pages); }},
  {"page-placement", either(placement_names), "NUMA nodes that pages go to (default first-touch)",
   0, [](auto& given, auto& run) { read_choice(given, "page placement", placement_names, run.page_placement); },
   [](auto& run) { return name_in(placement_names, run.page_placement); }},
  {"prefetch", "on|off", "Whether the kernel prefetches events, LPs and mail (default on)",
   0, [](auto& given, auto& run) { run.settings.prefetch = parse_flag(given.flag(), *given.text); },
   [](auto& run) { return run.settings.prefetch ? "on" : "off"; }},
  {"profile", "", "Also measure where the time and the misses go",
   0, [](auto& given, auto& run) { run.profiles = parse_flag(given.flag(), *given.text); },
   [](auto& run) { return run.profiles; }},
  {"counters", either(source_names), "Source of the miss counts (default auto)", Option::of_doctor,
   [](auto& given, auto& run) { read_choice(given, "counter source", source_names, run.counters.source); },
   [](auto& run) { return name_of(run.counters.source); }},
  {"events", "NAME,...", "More events to count, by their PAPI or perf names",
   Option::of_doctor | Option::list, read_events, [](auto& run) { return run.counters.events; }},
  {"multiplex", "", "Let events take turns on the PMU, in place of further passes",
   Option::of_doctor, [](auto& given, auto& run) { run.counters.multiplex = parse_flag(given.flag(), *given.text); },
   [](auto& run) { return run.counters.multiplex; }},
  {"machine", "NAME|FILE", "Use the cache model, for host, origin2000, epyc-9355 or a file",
   Option::of_doctor | Option::path, read_machine_choice,
   [](auto& run) { return run.counters.machine ? Json(run.counters.machine->name) : Json(); }},
};
// clang-format on

}  // namespace

const std::vector<Option>& run_options() { return table; }

std::vector<Option> run_options(Option::Trait trait) {
  std::vector<Option> options = table;
  std::erase_if(options, [&](const Option& option) { return !option.has(trait); });
  return options;
}

bool option_has(std::string_view name, Option::Trait trait) {
  const auto found = std::ranges::find(table, name, &Option::name);
  return found != table.end() && found->has(trait);
}

PeId parse_procs(std::string_view text) {
  if (folded(text) != "auto") return static_cast<PeId>(parse_whole("--procs", text, 1, max_pes));
  static const PeId cores = usable_cores(Topology::host());
  return cores;
}

double parse_end(std::string_view text) { return parse_real("--end", text, 1e-9, 1e15); }

Part part_of(const RunRequest& request) {
  Part part;
  if (const auto mode = request.options.find("mode"); mode != request.options.end())
    part.mode = all_modes()[parse_name("mode", mode->second, mode_names())].name;
  if (const auto kernel = request.options.find("kernel"); kernel != request.options.end())
    part.is_classic = parse_name("kernel", kernel->second, kernel_names) != 0;
  return part;
}

}  // namespace tw
