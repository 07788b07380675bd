#pragma once

#include <optional>
#include <string>
#include <vector>

#include "experiments/sweep/plan.hpp"

namespace tw {

struct JobArray {
  unsigned tasks;
  unsigned cpus;     // of each task
  bool cpus_capped;  // no node has a core for each PE
  std::string script;
};

/// A job array in which each task runs `command` on one shard.
JobArray make_job_array(const Study& study, const Plan& plan, std::optional<unsigned> tasks,
                        const std::vector<std::string>& command);

/// Hands it to sbatch, whose `options` override the script's. Returns what sbatch printed.
/// Throws RunError.
std::string submit(const JobArray& job, const std::vector<std::string>& options);

}  // namespace tw
