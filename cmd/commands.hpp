// The commands that have a file of their own.
#pragma once

#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "cmd/console.hpp"
#include "experiments/config/options.hpp"
#include "experiments/run/pass.hpp"

namespace tw {

struct RunArguments {
  RunRequest request;
  std::optional<std::string> out;
  std::optional<std::string> trace;
  bool json = false;
  bool details = false;
  bool force = false;
  Known known;
};

void run_command(const RunArguments& arguments, const std::atomic<bool>& interrupt,
                 Console& console);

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

struct AdviseArguments {
  std::optional<std::string> model;
  RunRequest request;
  std::optional<std::string> budget;
  std::optional<std::string> out;
  bool force = false;
};

/// Ends by becoming the analysis, which prints the answer. Throws as the other commands do.
[[noreturn]] void advise_command(const AdviseArguments& arguments,
                                 const std::atomic<bool>& interrupt,
                                 const std::atomic<int>& caught_signal, Console& console);

struct CalibrateArguments {
  std::optional<std::string> out;
  std::optional<std::string> seconds;
  bool force = false;
};

void calibrate_command(const CalibrateArguments& arguments, const std::atomic<bool>& interrupt,
                       Console& console);

/// Becomes the Python program of a command such as plot, which is the first argument.
/// Throws RunError if no Python will do.
[[noreturn]] void analysis_command(const std::vector<std::string>& arguments);

/// A few lines on which mode won in a study's results. Throws RunError.
std::string verdict_of(const std::string& results, const std::string& study);

}  // namespace tw
