#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "experiments/config/catalog.hpp"
#include "experiments/config/input_files.hpp"
#include "experiments/config/machines.hpp"
#include "sim/core/simulation.hpp"
#include "sim/placement/plan.hpp"

namespace tw {

namespace ross {
class Program;
}

enum class Scheduling { threads, interleaved };
enum class HugePages { automatic, on, off };
enum class Counters { automatic, papi, perf, model, none };

inline constexpr std::array<std::string_view, 5> counters_names{"auto", "papi", "perf", "model",
                                                                "none"};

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
  std::vector<ParameterValue> parameters{};        // in the order of model.info.parameters
  std::shared_ptr<const ross::Program> program{};  // if the model is one for ROSS
  InputHashes input_hashes{};
  Settings settings{};  // what depends on the machine's memory is set by run()
  Footprint needs{};
  bool window_is_automatic = false;  // it may be widened, if the model has few events in it
  double min_time = 0.2;             // seconds of windows to time
  bool verifies = true;
  bool profiles = false;
  std::optional<std::uint64_t> memory_limit{};
  HugePages huge_pages = HugePages::automatic;
  PagePlacement page_placement = PagePlacement::first_touch;
  Pin pin{};
  Scheduling scheduling = Scheduling::threads;
  std::uint64_t schedule_seed = 0;
  CounterOptions counters{};

  /// For `module`, which is the model's own or its traced one.
  PreparedModel prepared_for(const Module& module) const;
};

}  // namespace tw
