// From what the user typed to a RunConfig, and from that to a record's `config`.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "base/json_file.hpp"
#include "experiments/config/config.hpp"

namespace tw {

/// A run as the user typed it.
struct RunRequest {
  std::map<std::string, std::string> options;  // by the names of run_options()
  std::vector<std::string> assignments;        // NAME=VALUE, for the model's parameters
};

/// What an option is read from.
struct Given {
  const RunRequest& request;
  const Catalog* catalog;
  const std::string& name;
  const std::string* text;  // null if it was left out; then only one `of_model` is read
  PreparedModel& prepared;  // once the model has been read

  std::string flag() const { return "--" + name; }
};

struct Option {
  enum Trait : unsigned {
    of_doctor = 1,  // that command takes it too
    of_check = 2,
    size = 4,          // a range of it may have units
    path = 8,          // it may name a file
    list = 16,         // commas may belong to one value
    lettered = 32,     // its first letter is a short form
    count = 64,        // with no unit, a size is a count
    of_model = 128,    // its limits or its default come from the model
    not_of_seq = 256,  // it cannot change the speed of mode seq
    of_classic = 512   // only that kernel has it
  };

  std::string name;
  std::string value;  // what stands for it in the help; empty for a flag
  std::string help;
  unsigned traits = 0;
  std::function<void(const Given&, RunConfig&)> read{};  // sees what earlier options have set
  std::function<Json(const RunConfig&)> write{};
  std::string_view mode{};  // the only one that it bears on, if there is one

  bool has(Trait trait) const { return (traits & trait) != 0; }
};

/// The table of the options of `run`. Each is also an axis of a sweep, and a key of `config`.
const std::vector<Option>& run_options();
std::vector<Option> run_options(Option::Trait trait);

/// False for a name that is not in the table.
bool option_has(std::string_view name, Option::Trait trait);

/// Each value is valid, but no run has them together. A sweep leaves such a point out.
struct ImpossibleRun : InputError {
  using InputError::InputError;
};

inline constexpr double longest_least_delay = 1e15;

/// A number of PEs, or auto.
PeId parse_procs(std::string_view text);

double parse_end(std::string_view text);

/// These throw InputError for the first thing that is wrong.
RunConfig resolve(const RunRequest& request, const Catalog& catalog);
RunConfig resolve_without_model(const RunRequest& request);
CounterOptions resolve_counters(const RunRequest& request);
Part part_of(const RunRequest& request);  // with no mode, if the model is to choose that

/// Whether that run could have several PEs in a mode that its model has.
bool can_run_in_parallel(const RunConfig& config, std::string_view mode);

Json config_json(const RunConfig& config);

/// What analysis must know of each: its default, unless the model gives that, and what it bears on.
Json options_json();

/// As the arguments of `twstudy run`, or of a command with other `options`.
std::vector<std::string> arguments_of(const RunRequest& request,
                                      const std::vector<Option>& options = run_options());

}  // namespace tw
