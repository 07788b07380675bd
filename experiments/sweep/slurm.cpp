#include "experiments/sweep/slurm.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <sstream>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

constexpr unsigned usual_tasks = 8;

std::string sinfo(std::vector<std::string> options) {
  options.insert(options.begin(), {"sinfo", "--noheader"});
  return run_child({options, {}, 20}).output;
}

/// As sbatch chooses: the last of its options, its environment, or the default. Empty if unknown.
std::string partition_for(const std::vector<std::string>& options) {
  const char* inherited = std::getenv("SBATCH_PARTITION");
  std::string chosen = inherited != nullptr ? inherited : "";
  for (std::size_t i = 0; i < options.size(); ++i) {
    const std::string& word = options[i];
    const std::string name =
        word.starts_with("--") ? word.substr(0, word.find('=')) : word.substr(0, 2);
    const bool is_long = name.size() >= 6 && std::string_view("--partition").starts_with(name);
    if (!is_long && name != "-p") continue;
    if (word != name) {
      chosen = word.substr(name.size() + (is_long ? 1 : 0));
    } else if (i + 1 < options.size()) {
      chosen = options[++i];
    }
  }
  if (!chosen.empty()) return chosen;
  std::istringstream names(sinfo({"--format=%P"}));
  for (std::string name; names >> name;) {
    if (name.ends_with('*')) return name.substr(0, name.size() - 1);
  }
  return {};
}

/// The cores of the partition's largest node, or 0 if Slurm does not say.
unsigned largest_node(const std::string& partition) {
  std::vector<std::string> options{"--exact", "--format=%X %Y"};
  if (!partition.empty()) options.push_back("--partition=" + partition);
  std::istringstream lines(sinfo(options));
  unsigned most = 0;
  for (unsigned sockets = 0, cores = 0; lines >> sockets >> cores;)
    most = std::max(most, sockets * cores);
  return most;
}

/// sbatch has its own rules for quoting in a script, so the name keeps to what needs none.
std::string job_name(std::string name) {
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
  return "twstudy-" + name.substr(0, 40);
}

}  // namespace

JobArray make_job_array(const Study& study, const Plan& plan, std::optional<unsigned> tasks,
                        const std::vector<std::string>& command,
                        const std::vector<std::string>& options) {
  unsigned pes = 1;
  for (const Point& point : plan.points) pes = std::max(pes, point.pes);
  const unsigned cores = largest_node(partition_for(options));
  JobArray job{};
  job.tasks = static_cast<unsigned>(
      std::min<std::size_t>(tasks.value_or(usual_tasks), plan.sections.size()));
  job.cpus_capped = cores != 0 && cores < pes;
  job.cpus = job.cpus_capped ? cores : pes;
  job.script = fmt::format(R"(#!/bin/sh
#SBATCH --job-name={0}
#SBATCH --array=1-{1}
#SBATCH --nodes=1
#SBATCH --exclusive
#SBATCH --ntasks=1
#SBATCH --cpus-per-task={2}
#SBATCH --threads-per-core=1
exec {3} --shard "$SLURM_ARRAY_TASK_ID/{1}"
)",
                           job_name(study.name), job.tasks, job.cpus, shell_text(command));
  return job;
}

std::string submit(const JobArray& job, const std::vector<std::string>& options) {
  std::vector<std::string> command{"sbatch"};
  command.insert(command.end(), options.begin(), options.end());
  const ChildResult result = run_child({command, job.script});
  if (result.exit_status == ChildResult::not_started && result.errors.empty()) {
    throw RunError("cannot run sbatch; submit from a machine that has Slurm, or leave out --slurm");
  }
  if (!result.succeeded()) {
    throw RunError(fmt::format("sbatch failed: {}; its options go after --",
                               fmt::join(split(trim(result.output + result.errors), '\n'), "; ")));
  }
  return result.output;
}

}  // namespace tw
