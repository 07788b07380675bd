// An experiment as the user described it. docs/sweeps.md gives the format.
#pragma once

#include <climits>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "experiments/config/options.hpp"

namespace tw {

struct Axis {
  std::string name;  // of an option of `run`, or of a model's parameter
  bool is_parameter;
  std::vector<std::string> values{};
  bool is_as_listed = false;  // in a study's list, since only the model knows if they are texts
  std::optional<std::filesystem::path> folder{};  // of the study, if that set this parameter
};

/// One entry of `runs`, or one of its cases. Its points are all the combinations of its axes.
struct Grid {
  static constexpr const char* no_machine = "none";  // to fall back on: then nothing is counted

  std::string title;
  unsigned most_repeats = UINT_MAX;
  std::string fallback_machine;  // to model, where the real one cannot measure the grid
  std::string fallback_end;      // in place of the grid's own, there
  std::vector<Axis> axes;
};

struct Study {
  std::string name{};
  unsigned repeat = 6;                 // the fewest that give a median's 95% interval
  std::optional<double> time_limit{};  // seconds for each run
  std::uint32_t order_seed = 0;
  std::vector<std::string> split{};  // folded names of the axes whose values shards may share out
  std::vector<Grid> grids;
};

/// A double, since an unchecked grid may have more than any integer holds.
double points_in(const Grid& grid);

/// In place of any axis of that name.
void set_axis(Axis axis, Grid& grid);

/// Without the options that only other modes have.
Grid in_mode_seq(Grid grid);

/// It has one point.
Grid grid_of(const RunRequest& request);

/// The options of `sweep` that a study's own keys can also set.
std::vector<Option> study_options();

/// The file that `name` stands for: itself, or a study that ships. Throws InputError.
std::filesystem::path find_study(const std::string& name);

/// Reads `file`, if there is one. Then each of `flags` takes the place of that key in the study, or
/// in each of its grids. Throws InputError.
Study make_study(const std::optional<std::filesystem::path>& file, const RunRequest& flags,
                 const Catalog& catalog);

}  // namespace tw
