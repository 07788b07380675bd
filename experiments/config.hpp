#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "experiments/catalog.hpp"
#include "experiments/machines.hpp"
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
  std::string value;  // what stands for it in the help; empty for a flag
  std::string help;
};

std::vector<RunOption> run_options();

/// Those of run_options() that choose the source of counts.
std::vector<RunOption> counter_options();

enum class Scheduling { threads, interleaved };
enum class HugePages { automatic, on, off };
enum class Counters { automatic, papi, perf, model, none };

inline constexpr std::array<std::string_view, 2> scheduling_names{"threads", "interleaved"};
inline constexpr std::array<std::string_view, 5> counters_names{"auto", "papi", "perf", "model",
                                                                "none"};
inline constexpr std::array<std::string_view, 3> huge_pages_names{"auto", "on", "off"};
inline constexpr std::array<std::string_view, 3> pin_names{"compact", "scatter", "none"};

constexpr std::string_view name_of(Counters source) {
  return counters_names[static_cast<std::size_t>(source)];
}
constexpr bool is_hardware(Counters source) {
  return source == Counters::papi || source == Counters::perf;
}

struct CounterOptions {
  Counters source = Counters::automatic;
  std::vector<std::string> events{};
  bool multiplex = false;
  std::optional<NamedMachine> machine{};  // naming one asks for the cache model
};

/// A run that has been checked, with its defaults filled in.
struct RunConfig {
  LoadedModel model;
  std::vector<double> parameters{};  // in the order of model.info.parameters
  Settings settings{};               // what depends on the machine's memory is set by run()
  std::optional<std::uint64_t> memory_limit{};
  HugePages huge_pages = HugePages::automatic;
  Pin pin{};
  Scheduling scheduling = Scheduling::threads;
  std::uint64_t schedule_seed = 0;
  CounterOptions counters{};
};

/// Each value is valid, but no run has them together. A sweep leaves such a point out.
struct ImpossibleRun : InputError {
  using InputError::InputError;
};

/// A number of PEs, or auto.
PeId parse_procs(std::string_view text);

/// Throws InputError for the first thing that is wrong.
RunConfig resolve(const RunRequest& request, const Catalog& catalog);
CounterOptions resolve_counters(const RunRequest& request);

}  // namespace tw
