#pragma once

#include <optional>
#include <string>
#include <vector>

#include "experiments/sweep/plan.hpp"

namespace tw {

struct JobArray {
  unsigned tasks;
  unsigned cpus;     // of each task
  bool cpus_capped;  // no node of the partition has a core for each PE
  bool shares_node;  // the partition gives no whole node
  std::string script;
};

/// A job array in which each task runs `command` on one shard. It has at most a task for each
/// section. `options` are those for sbatch, which may name a partition.
JobArray make_job_array(const Study& study, const Plan& plan, std::optional<unsigned> tasks,
                        const std::vector<std::string>& command,
                        const std::vector<std::string>& options);

/// Hands it to sbatch, whose `options` override the script's. Returns what sbatch printed.
/// Throws RunError.
std::string submit(const JobArray& job, const std::vector<std::string>& options);

}  // namespace tw
