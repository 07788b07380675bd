#include <fmt/format.h>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "cmd/commands.hpp"
#include "experiments/host/host.hpp"
#include "experiments/sweep/results_file.hpp"
#include "experiments/sweep/slurm.hpp"
#include "experiments/sweep/sweep.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

void check_usage(const SweepArguments& arguments) {
  if (!arguments.study && !arguments.flags.options.contains("model")) {
    throw InputError("nothing to sweep; name a study, such as quick, or give --model and axes");
  }
  if (!arguments.out && (!arguments.dry_run || arguments.slurm)) {
    throw InputError(
        "no results file was named; add --out RESULTS.jsonl, or --dry-run to list the points");
  }
  if (arguments.slurm && arguments.out == standard_output)
    throw InputError("a job has no standard output to share; name a file in --out");
  if (arguments.slurm && arguments.shard)
    throw InputError("--slurm makes its own shards; use --tasks N in place of --shard");
  if (!arguments.slurm && arguments.tasks) {
    throw InputError("--tasks is for Slurm; add --slurm");
  }
}

/// The words after `sweep` that give the same study.
std::vector<std::string> study_words(const SweepArguments& arguments,
                                     const std::optional<std::string>& study) {
  std::vector<std::string> words = arguments_of(arguments.flags);
  if (study) words.insert(words.begin(), study->starts_with('-') ? "./" + *study : *study);
  std::ranges::copy(arguments_of({arguments.flags.options, {}}, study_options()),
                    std::back_inserter(words));
  return words;
}

/// Refuses now what every task of a job would refuse later.
void check_results_file(const fs::path& out, unsigned tasks, bool force, Console& console) {
  if (const auto mount = node_local_locks(out); mount && tasks > 1) {
    throw InputError(*mount +
                     ", and the tasks could overwrite each other's records; put --out on another "
                     "file system, or use --tasks 1");
  }
  const ResultsFile unused(
      out, {}, force, [](const Json&) { return false; },
      [&](const std::string& message) { console.say(message); });
}

void warn_of_idle_shards(const Plan& plan, unsigned shards, Console& console) {
  if (shards <= plan.sections.size()) return;
  console.warn(fmt::format(
      "the study has work for only {} of {} shards, since what a figure compares stays on "
      "one node; to spread it, name axes that no figure joins in --split",
      plan.sections.size(), shards));
}

std::string plan_text(const Study& study, const Plan& plan) {
  std::size_t runs = 0;
  for (const Point& point : plan.points) runs += std::min(study.repeat, point.grid->most_repeats);
  std::string text =
      fmt::format("{}, {}", counted(plan.points.size(), "point"), counted(runs, "run"));
  if (plan.impossible != 0)
    text +=
        fmt::format("; left out {} that cannot exist ({})", counted(plan.impossible, "combination"),
                    split(plan.first_impossible, ';').front());
  if (plan.repeated != 0) text += fmt::format("; left out {}", counted(plan.repeated, "duplicate"));
  return text;
}

void list_points(const Plan& plan) {
  std::string lines;
  for (const Point& point : plan.points)
    lines += "twstudy run " + one_line(shell_text(arguments_of(point.request()))) + '\n';
  write_to_stdout(lines);
}

void submit_to_slurm(const SweepArguments& arguments, const std::optional<fs::path>& file,
                     const Study& study, const Plan& plan, const fs::path& out, Console& console) {
  if (file && !fs::is_regular_file(*file))
    throw InputError("the tasks read the study later, so save it in a file");
  std::optional<std::string> name = arguments.study;
  if (file && file->string() == name) name = fs::absolute(*file);
  std::vector<std::string> command = study_words(arguments, name);
  command.insert(command.begin(), {this_program(), "sweep"});
  command.push_back("--out=" + fs::absolute(out).string());
  if (arguments.retry_failed) command.emplace_back("--retry-failed");
  std::optional<unsigned> tasks;
  if (arguments.tasks)
    tasks = static_cast<unsigned>(parse_whole("--tasks", *arguments.tasks, 1, most_shards));

  const JobArray job = make_job_array(study, plan, tasks, command, arguments.sbatch_options);
  warn_of_idle_shards(plan, tasks.value_or(1), console);
  if (job.shares_node)
    console.warn("this partition gives no whole node, so other jobs may disturb the measurements");
  if (job.cpus_capped)
    console.warn("a task can get at most " + counted(job.cpus, "core") +
                 ", so runs with more PEs will be oversubscribed");
  if (arguments.dry_run) return write_to_stdout(job.script);
  check_results_file(out, job.tasks, arguments.force, console);
  console.say(fmt::format("submitting {} of {} each", counted(job.tasks, "task"),
                          counted(job.cpus, "CPU")));
  write_to_stdout(submit(job, arguments.sbatch_options));
}

void conclude(const SweepSummary& summary, const Study& study, const std::string& out,
              Console& console) {
  const bool in_file = out != standard_output;
  console.clear();
  if (in_file && summary.mismatches == 0 && summary.failed != summary.runs) {
    try {
      write_to_stdout(verdict_of(out, study.name));
    } catch (const RunError& error) {
      console.say(fmt::format("there is no verdict: {}", error.what()));
    }
  }
  for (const auto& [kind, runs] : summary.warned) {
    console.warn(fmt::format("{}{} {}", counted(runs.count, "run"),
                             runs.count == 1 ? " had:" : " had one such as:", runs.first_warning));
  }
  const std::string next =
      "; next: " + shell_text({"twstudy", "report", out, "--out", "report.html"});
  console.say(counted(summary.runs, "run") + " recorded" + (in_file ? next : ""));
  if (summary.mismatches != 0) {
    throw RunError(fmt::format("DIGEST MISMATCH in {}; the results cannot be trusted",
                               counted(summary.mismatches, "model configuration")));
  }
  if (summary.failed != 0) {
    throw RunError(
        fmt::format("{} of {} failed; the records say why, and --retry-failed runs them again",
                    summary.failed, counted(summary.runs, "run")));
  }
}

}  // namespace

void sweep_command(const SweepArguments& arguments, const std::atomic<bool>& interrupt,
                   Console& console) {
  check_usage(arguments);
  const Shard shard = arguments.shard ? parse_shard(*arguments.shard) : Shard{};
  std::optional<fs::path> file;
  if (arguments.study) file = find_study(*arguments.study);
  const Topology topology = Topology::host();
  if (std::error_code absent; file && fs::equivalent(*file, arguments.out.value_or(""), absent))
    throw InputError("--out names the study itself; name another file");
  const Catalog catalog = Catalog::built_in(&interrupt);
  const Study study = make_study(file, arguments.flags, catalog);
  const fs::path folder = fs::current_path();
  Plan plan = make_plan(study, catalog, arguments.slurm ? nullptr : &topology);
  fs::current_path(folder);  // in case a model's `prepare` has left it
  warn_of_idle_shards(plan, shard.count, console);
  keep_shard(plan, shard);
  console.say(plan_text(study, plan));

  const std::string out = arguments.out.value_or("");
  console.check_ending(out, "a JSON record on each line", {".jsonl", ".ndjson", ".json"});
  if (!arguments.dry_run) catalog.build(plan.parts);
  if (arguments.slurm) return submit_to_slurm(arguments, file, study, plan, out, console);
  if (arguments.dry_run) return list_points(plan);
  std::vector<std::string> command = study_words(arguments, arguments.study);
  command.insert(command.begin(), {"twstudy", "sweep"});
  command.insert(command.end(), {"--out", "again.jsonl"});  // the same file would only be resumed
  try {
    conclude(run_sweep({{study.name, shard, out, shell_text(command), arguments.retry_failed,
                         arguments.force, interrupt,
                         [&](const std::string& message) { console.say(message); }},
                        study,
                        plan,
                        [&](const std::string& status) { console.status(status); }}),
             study, out, console);
  } catch (const Interrupted&) {
    throw Interrupted("interrupted; the finished runs are recorded, and the same command resumes");
  }
}

}  // namespace tw
