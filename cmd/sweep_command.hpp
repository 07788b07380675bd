#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "cmd/console.hpp"
#include "experiments/config/options.hpp"

namespace tw {

struct SweepArguments {
  std::optional<std::string> study;
  RunRequest flags;
  std::optional<std::string> out;
  std::optional<std::string> shard;
  std::optional<std::string> tasks;
  std::vector<std::string> sbatch_options;
  bool dry_run = false;
  bool slurm = false;
  bool retry_failed = false;
  bool force = false;
};

/// Throws RunError, after the sweep, if a run failed or digests disagree.
void sweep_command(const SweepArguments& arguments, const std::atomic<bool>& interrupt,
                   Console& console);

}  // namespace tw
