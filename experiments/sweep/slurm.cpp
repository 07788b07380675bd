#include "experiments/sweep/slurm.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <bit>
#include <cctype>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

constexpr unsigned usual_tasks = 8;

/// sbatch has its own rules for quoting in a script, so the name keeps to what needs none.
std::string job_name(std::string name) {
  std::replace_if(
      name.begin(), name.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
  return "twstudy-" + name.substr(0, 40);
}

ChildResult sbatch(std::vector<std::string> options, const std::string& script) {
  options.insert(options.begin(), "sbatch");
  return run_child({options, script});
}

}  // namespace

JobArray make_job_array(const Study& study, const Plan& plan, std::optional<unsigned> tasks,
                        const std::vector<std::string>& command,
                        const std::vector<std::string>& options) {
  unsigned pes = 1;
  for (const Point& point : plan.points) pes = std::max(pes, point.pes);
  JobArray job{};
  job.tasks = static_cast<unsigned>(
      std::min<std::size_t>(tasks.value_or(usual_tasks), plan.sections.size()));
  const auto script_for = [&](unsigned cpus) {
    return fmt::format(R"(#!/bin/sh
#SBATCH --job-name={0}
#SBATCH --array=1-{1}
#SBATCH --nodes=1
{4}#SBATCH --ntasks=1
#SBATCH --cpus-per-task={2}
#SBATCH --threads-per-core=1
exec {3} --shard "$SLURM_ARRAY_TASK_ID/{1}"
)",
                       job_name(study.name), job.tasks, cpus, shell_text(command),
                       job.shares_node ? "" : "#SBATCH --exclusive\n");
  };
  // Only Slurm knows all that limits a job: the partition, its own cores, the account and more.
  const auto can_run = [&](unsigned cpus) {
    std::vector<std::string> asking{"--test-only"};
    asking.insert(asking.end(), options.begin(), options.end());
    return sbatch(asking, script_for(cpus)).succeeded();
  };
  if (!can_run(1)) {  // a partition with MaxCPUsPerNode gives no whole node
    job.shares_node = true;
    job.shares_node = can_run(1);
  }
  job.cpus = pes;
  job.cpus_capped = !can_run(pes) && can_run(1);
  if (job.cpus_capped) {
    job.cpus = 1;
    for (unsigned step = std::bit_floor(pes); step != 0; step /= 2)
      job.cpus += job.cpus + step < pes && can_run(job.cpus + step) ? step : 0;
  }
  job.script = script_for(job.cpus);
  return job;
}

std::string submit(const JobArray& job, const std::vector<std::string>& options) {
  const ChildResult result = sbatch(options, job.script);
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
