#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <atomic>
#include <csignal>
#include <cstdio>
#include <optional>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "cmd/build_command.hpp"
#include "cmd/commands.hpp"
#include "cmd/console.hpp"
#include "cmd/tables.hpp"
#include "experiments/check/check.hpp"
#include "experiments/check/doctor.hpp"
#include "experiments/host/host.hpp"
#include "experiments/record/build_info.hpp"
#include "experiments/record/record.hpp"
#include "experiments/sweep/study.hpp"
#include "sim/drivers/threads.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

enum ExitStatus { done = 0, run_failed = 1, bad_input = 2, signalled = 128 };

// A signal handler can reach only globals.
std::atomic<bool> interrupt{false};
std::atomic<int> caught_signal{0};

/// The first signal asks the run to stop. If a handler is stuck, the second ends the process.
void catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int number) {
    if (interrupt.exchange(true)) std::_Exit(signalled + number);
    caught_signal = number;
  };
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
  std::signal(SIGXFSZ, SIG_IGN);  // so that `ulimit -f` is a write error, which is cleaned up
}

/// Python reads their arguments.
const std::map<std::string, std::string> analysis_commands{
    {"export", "Write results as CSV"},
    {"plot", "Draw a metric against an axis"},
    {"report", "Write a page that says which mode wins, with figures and tables"},
    {"table", "Write medians, intervals and ratios as Markdown, CSV or LaTeX"},
    {"compare", "Say what changed between two files, builds or hosts"}};

struct Arguments {
  RunRequest request;
  bool json = false;
  AdviseArguments advise;
  RunArguments run;
  SweepArguments sweep;
  BuildArguments build;
  CalibrateArguments calibrate;
};

void models_command(const Arguments& arguments) {
  const Catalog catalog = Catalog::built_in(&interrupt);
  Json models = Json::array();
  const auto given = arguments.request.options.find("model");
  const bool one = given != arguments.request.options.end();
  for (const std::string& name : one ? std::vector{given->second} : catalog.names()) {
    const RunRequest in_seq{{{"model", name}, {"mode", "seq"}}, {}};
    models.push_back(describe_model(catalog.is_program(name) ? resolve(in_seq, catalog).model
                                                             : catalog.load(name)));
  }
  write_to_stdout(arguments.json ? json_text(models) : models_table(models));
}

void check_command(const Arguments& arguments, Console& console) {
  const RunControl control{
      interrupt,
      [&](std::string_view pass, double fraction) { console.progress(pass, fraction); },
      {}};
  check_model(arguments.request, Catalog::built_in(&interrupt), control,
              [&](const std::string& line) {
                console.clear();
                write_to_stdout(line + '\n');
              });
}

void doctor_command(const Arguments& arguments) {
  const Json report = doctor(resolve_counters(arguments.request), Topology::host());
  write_to_stdout(arguments.json ? json_text(report) : doctor_table(report));
  if (!report["problem"].is_null()) throw RunError(report["problem"].get<std::string>());
}

void add_options(CLI::App& command, const std::vector<Option>& options, RunRequest& request) {
  for (const Option& option : options) {
    const auto store = [&request, name = option.name](const std::string& text) {
      request.options[name] = text;
    };
    if (option.value.empty()) {
      command.add_flag("--" + option.name)->description(option.help)->each(store);
    } else {
      const std::string names =
          (option.has(Option::lettered) ? fmt::format("-{},--", option.name[0]) : "--") +
          option.name;
      command.add_option_function<std::string>(names, store, option.help)
          ->option_text(option.value);
    }
  }
}

CLI::Option* add_run_options(CLI::App& command, RunRequest& request,
                             const std::vector<Option>& options = run_options()) {
  add_options(command, options, request);
  return command
      .add_option("--set", request.assignments, "Set a parameter of the model; repeatable")
      ->option_text("NAME=VALUE");
}

void add_text(CLI::App& command, const std::string& name, const std::string& value,
              std::optional<std::string>& text, const std::string& help) {
  command
      .add_option_function<std::string>(
          name, [&text](const std::string& given) { text = given; }, help)
      ->option_text(value);
}

void add_advise(CLI::App& app, AdviseArguments& arguments, Console& console) {
  CLI::App& advise =
      *app.add_subcommand("advise", "Find the fastest way to run a model, and say why");
  advise.footer("--mode, --procs and --mapping may be lists, which say what to race.");
  add_text(advise, "subject", "MODEL", arguments.model,
           "Your own NAME.hpp, NAME.c or NAME.so, or a built-in model");
  add_text(advise, "--budget", "SECONDS", arguments.budget,
           "Time for all but compiling (default 60)");
  add_text(advise, "-o,--out", "FOLDER", arguments.out,
           "For results.jsonl and report.html (default NAME-advice)");
  advise.add_flag("--force", arguments.force, force_help);
  add_run_options(advise, arguments.request)->allow_extra_args(false);
  advise.callback([&] { advise_command(arguments, interrupt, caught_signal, console); });
}

void add_run(CLI::App& app, RunArguments& arguments, Console& console) {
  CLI::App& run = *app.add_subcommand("run", "Simulate a model, and measure it");
  add_run_options(run, arguments.request);
  run.add_flag("--json", arguments.json, "Print the record and not the table");
  run.add_flag("--details", arguments.details, "Print all tables, and not only one screen");
  add_text(run, "-o,--out", "FILE", arguments.out, "Write the record here");
  add_text(run, "--trace", "FILE", arguments.trace,
           "Profile the run, and write its timeline for Perfetto");
  run.add_flag("--force", arguments.force,
               "Let --out and --trace replace a file that this command did not write");
  run.add_option(known_digests_option, arguments.known.digests)->group("");
  run.add_option(known_source_option, arguments.known.source)->group("");
  run.add_flag(quiet_program_option, arguments.known.has_written)->group("");
  run.add_flag(passed_check_option, arguments.known.passed_check)->group("");
  run.callback([&] { run_command(arguments, interrupt, console); });
}

void add_sweep(CLI::App& app, SweepArguments& arguments, Console& console) {
  CLI::App& sweep = *app.add_subcommand("sweep", "Run a study, or resume it");
  sweep.footer(
      "Each option of run is an axis, such as --mode css,rc --procs 1..16, and overrides the "
      "study's. --mode all stands for seq and every mode of the model.");
  add_text(sweep, "study", "STUDY", arguments.study,
           "A JSON file, or a study that ships, such as quick or paper");
  add_text(sweep, "-o,--out", "FILE", arguments.out,
           "The results file, with a record on each line");
  sweep.add_flag("--force", arguments.force, force_help);
  sweep.add_flag("--dry-run", arguments.dry_run,
                 "List the points, or with --slurm print the batch script");
  sweep.add_flag("--retry-failed", arguments.retry_failed, "Run again what is recorded as failed");
  add_text(sweep, "--shard", "I/N", arguments.shard, "Run only part I of N");
  sweep.add_flag("--slurm", arguments.slurm, "Submit a job array; options after -- go to sbatch");
  add_text(sweep, "--tasks", "N", arguments.tasks, "Tasks of the job array (default up to 8)");
  add_options(sweep, study_options(), arguments.flags);
  add_run_options(sweep, arguments.flags)->allow_extra_args(false);
  sweep.callback([&] { sweep_command(arguments, interrupt, console); });
}

void add_build(CLI::App& app, BuildArguments& arguments) {
  CLI::App& build = *app.add_subcommand("build", "Compile a model into a file to keep");
  build.footer("Flags after -- go to the compiler, as in: -- -I include -lgsl");
  build
      .add_option("files", arguments.files,
                  "The model's header and any Janus programs, or a ROSS program; then sources and "
                  "libraries")
      ->option_text("FILE...")
      ->required();
  build.add_option("-o,--out", arguments.out, "The module to write")
      ->option_text("NAME.so")
      ->required();
  build.add_flag("--force", arguments.force, force_help);
  build.callback([&] { build_command(arguments, interrupt); });
}

void add_commands(CLI::App& app, Arguments& arguments, Console& console) {
  add_advise(app, arguments.advise, console);
  add_run(app, arguments.run, console);
  add_sweep(app, arguments.sweep, console);
  for (const auto& [name, help] : analysis_commands) app.add_subcommand(name, help);

  app.add_subcommand("help", "Show a command's options, as in: twstudy help run");

  add_build(app, arguments.build);

  CLI::App* check = app.add_subcommand("check", "Check that a model's events are undone exactly");
  add_run_options(*check, arguments.request, check_options());
  check->callback([&] { check_command(arguments, console); });

  CLI::App* models = app.add_subcommand("models", "List the models and their parameters");
  add_options(*models, {{"model", "NAME|FILE", "List only this one"}}, arguments.request);
  models->add_flag("--json", arguments.json, "Print JSON");
  models->callback([&] { models_command(arguments); });

  CLI::App* doctor = app.add_subcommand("doctor", "Say what can be measured here, and check it");
  add_options(*doctor, run_options(Option::of_doctor), arguments.request);
  doctor->add_flag("--json", arguments.json, "Print JSON");
  doctor->callback([&] { doctor_command(arguments); });

  CLI::App* calibrate =
      app.add_subcommand("calibrate", "Measure this machine, for the cache model");
  add_text(*calibrate, "-o,--out", "FILE", arguments.calibrate.out, "Write the machine file here");
  calibrate->add_flag("--force", arguments.calibrate.force, force_help);
  add_text(*calibrate, "--seconds", "N", arguments.calibrate.seconds,
           "Time to measure for (default 20)");
  calibrate->callback([&] { calibrate_command(arguments.calibrate, interrupt, console); });
}

std::vector<std::string> commands_of(const CLI::App& app) {
  std::vector<std::string> names;
  for (const CLI::App* each : app.get_subcommands({})) names.push_back(each->get_name());
  return names;
}

/// Throws an error that suggests the nearest command or option, if one was not recognised.
void refuse_unknown_word(const CLI::App& app) {
  const CLI::App* command = app.get_subcommands().empty() ? &app : app.get_subcommands().front();
  const std::vector<std::string> extras = command->remaining();
  if (extras.empty()) return;
  const bool is_option = extras.front().starts_with('-');
  std::vector<std::string> names;
  if (is_option) {
    for (const CLI::Option* option : command->get_options()) {
      if (option->nonpositional() && !option->get_group().empty())
        names.push_back("--" + option->get_lnames().front());
    }
  } else if (command == &app) {
    names = commands_of(app);
  } else {
    return;
  }
  try {
    parse_name(is_option ? "option" : "command", split(extras.front(), '=').front(), names);
  } catch (const InputError& error) {
    if (std::ranges::count(names, "--set") == 0) throw;
    std::string setting = extras.front().substr(std::min<std::size_t>(2, extras.front().size()));
    if (setting.find('=') == setting.npos)
      setting += '=' + (extras.size() > 1 ? extras[1] : "VALUE");
    throw InputError(fmt::format("{}. If it is a parameter of the model, write --set {}",
                                 error.what(), shell_text({setting})));
  }
}

/// What follows `--` is for the compiler, for sbatch, or else for a ROSS program.
void take_last_words(std::vector<std::string>& words, Arguments& arguments) {
  const auto dashes = std::ranges::find(words, "--");
  const bool takes_some =
      std::ranges::count(std::array{"advise", "build", "check", "run", "sweep"}, words[0]) != 0;
  if (dashes == words.end() || !takes_some) return;
  const std::vector<std::string> last(dashes + 1, words.end());
  words.erase(dashes, words.end());
  if (words[0] == "build" || std::ranges::count(words, "--slurm", folded) != 0) {
    arguments.sweep.sbatch_options = arguments.build.flags = last;
  } else if (!last.empty()) {
    words.push_back("--arguments=" + shell_text(last));
  }
}

int parse_and_run(int argc, char** argv, Console& console) {
  CLI::App app("Measures what rollback costs in optimistic parallel simulation.", "twstudy");
  app.ignore_case();
  app.option_defaults()->ignore_case();
  app.require_subcommand(1);
  app.set_version_flag("--version",
                       fmt::format("twstudy {} ({})", build_info().version, build_info().commit));
  Arguments arguments;
  add_commands(app, arguments, console);
  if (argc == 1) {
    std::fputs(app.help().c_str(), stderr);
    return bad_input;
  }
  std::vector<std::string> words(argv + 1, argv + argc);
  words[0] = folded(words[0]);
  if (words[0] == "help") {
    const bool names_one = words.size() > 1 && !words[1].starts_with('-');
    words = {"--help"};
    if (names_one)
      words.insert(words.begin(),
                   commands_of(app)[parse_name("command", argv[2], commands_of(app))]);
  }
  if (analysis_commands.contains(words[0])) analysis_command(words);
  take_last_words(words, arguments);
  try {
    std::ranges::reverse(words);  // as CLI11 takes them
    app.parse(words);
  } catch (const CLI::Success& help_or_version) {
    return app.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    refuse_unknown_word(app);
    throw InputError(fmt::format("{}; see --help", error.what()));
  }
  return done;
}

/// A process can have only one C++ library, and takes that as it starts. Returns if it has tried.
void start_again_with(const std::string& library, std::vector<std::string> words) {
  const char* before = std::getenv("LD_PRELOAD");
  const std::string others = before != nullptr ? before : "";
  if (others.find(library) != others.npos) return;
  setenv("LD_PRELOAD", (library + ' ' + others).c_str(), 1);
  words.insert(words.begin(), this_program());
  become(words);
}

int status_of(int argc, char** argv) {
  Console console;
  try {
    return parse_and_run(argc, argv, console);
  } catch (const ShowedHelp& help) {
    std::fputs(help.what(), stdout);
    return done;
  } catch (const NeedsLibrary& library) {
    start_again_with(library.what(), {argv + 1, argv + argc});
    console.say(
        fmt::format("the model needs {}; put its folder in LD_LIBRARY_PATH", library.what()));
    return run_failed;
  } catch (const Interrupted& error) {
    console.say(error.what());
    return signalled + caught_signal;
  } catch (const InputError& error) {
    console.say(error.what());
    return bad_input;
  } catch (const std::exception& error) {
    console.say(error.what());
    return run_failed;
  }
}

}  // namespace
}  // namespace tw

int main(int argc, char** argv) {
  tw::catch_signals();
  tw::provide_stacks();
  return tw::Watchdog::forbid_exit([&] { return tw::status_of(argc, argv); });
}
