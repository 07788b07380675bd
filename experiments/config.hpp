#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "experiments/catalog.hpp"
#include "sim/errors.hpp"
#include "sim/placement/plan.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// A run as the user typed it.
struct RunRequest {
  std::map<std::string, std::string> options;  // by the names of run_options()
  std::vector<std::string> assignments;        // NAME=VALUE, for the model's parameters
};

struct RunOption {
  std::string name;
  std::string value;  // what stands for it in the help
  std::string help;
};

std::vector<RunOption> run_options();

enum class Scheduling { threads, interleaved };
enum class Counters { automatic, papi, model, none };
enum class MachineName { host, origin2000 };

inline constexpr std::array<std::string_view, 2> scheduling_names{"threads", "interleaved"};
inline constexpr std::array<std::string_view, 4> counters_names{"auto", "papi", "model", "none"};
inline constexpr std::array<std::string_view, 2> machine_names{"host", "origin2000"};
inline constexpr std::array<std::string_view, 3> pin_names{"compact", "scatter", "none"};

/// A run that has been checked, with its defaults filled in.
struct RunConfig {
  LoadedModel model;
  std::vector<double> parameters{};  // in the order of model.info.parameters
  Settings settings{};               // what depends on the machine's memory is set by run()
  std::optional<std::uint64_t> memory_limit{};
  Pin pin{};
  Scheduling scheduling = Scheduling::threads;
  std::uint64_t schedule_seed = 0;
  Counters counters = Counters::automatic;
  std::vector<std::string> events{};
  std::optional<MachineName> machine{};  // naming one asks for the cache model
};

/// Each value is valid, but no run has them together. A sweep leaves such a point out.
struct ImpossibleRun : InputError {
  using InputError::InputError;
};

/// Throws InputError for the first thing that is wrong.
RunConfig resolve(const RunRequest& request, const Catalog& catalog);

}  // namespace tw
