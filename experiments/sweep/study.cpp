#include "experiments/sweep/study.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/sweep/axis_values.hpp"
#include "experiments/sweep/study_file.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

void override_axis(Axis axis, std::string_view text, Study& study) {
  add_values(text, axis);
  double points = 0;
  for (Grid& grid : study.grids) {
    set_axis(axis, grid);
    if (!axis.is_parameter && axis.name == "end") grid.fallback_end.clear();
    check_size(points += points_in(grid));
  }
}

void apply_flags(const RunRequest& flags, Study& study) {
  for (const auto& [name, text] : flags.options) {
    if (!set_option(name, text, study)) override_axis({name, false, {}}, text, study);
  }
  std::set<std::string> seen;
  for (const std::string_view assignment : flags.assignments) {
    const auto [name, text] = split_assignment(assignment);
    if (!seen.insert(folded(name)).second) {
      throw InputError(fmt::format("parameter {} is set twice; give its values with commas between",
                                   in_quotes(name)));
    }
    override_axis({std::string(name), true, {}}, text, study);
  }
}

/// As the first of the grid's models declares it.
std::optional<Parameter> declared(const Axis& parameter, const Grid& grid, const Catalog& catalog) {
  for (const Axis& axis : grid.axes) {
    if (axis.is_parameter || axis.name != "model") continue;
    for (const std::string& model : axis.values) {
      for (const LoadedModel loaded = catalog.load(model);
           const auto& each : loaded.info.parameters) {
        if (folded(each.name) == folded(parameter.name)) return each;
      }
    }
  }
  return std::nullopt;
}

/// Does what depends on a parameter's type. A text in a list is one value, just as it is. Anything
/// else there may stand for several.
void settle_parameters(Study& study, const Catalog& catalog) {
  double points = 0;
  for (Grid& grid : study.grids) {
    for (Axis& axis : grid.axes) {
      if (!axis.folder) continue;
      const Parameter parameter = declared(axis, grid, catalog).value_or(Parameter{});
      if (axis.is_as_listed && !parameter.is_text()) {
        for (const std::string& text : std::exchange(axis.values, {})) add_values(text, axis);
      }
      if (parameter.type == Parameter::Type::file) {
        for (std::string& name : axis.values) name = beside(*axis.folder, name);
      }
      check_size(points + points_in(grid));
    }
    check_size(points += points_in(grid));
  }
}

const Axis* find_option(const Grid& grid, std::string_view name) {
  const auto found = std::ranges::find_if(
      grid.axes, [&](const Axis& axis) { return !axis.is_parameter && axis.name == name; });
  return found != grid.axes.end() ? &*found : nullptr;
}

/// Mode `all` stands for seq, and for each mode with several PEs that one of the models has.
void expand_all_modes(Study& study, const Catalog& catalog) {
  for (Grid& grid : std::exchange(study.grids, {})) {
    const Axis* modes = find_option(grid, "mode");
    const Axis* models = find_option(grid, "model");
    if (modes != nullptr && models != nullptr &&
        std::ranges::count(modes->values, "all", folded) != 0) {
      Axis expanded = *modes;
      std::erase_if(expanded.values, [](const std::string& mode) { return folded(mode) == "all"; });
      for (const ModeInfo& mode : all_modes()) {
        const auto has_it = [&](const std::string& model) {
          return catalog.load(model).info.has_mode(mode.name) ||
                 (mode.is_conservative() && find_option(grid, "least-delay") != nullptr);
        };
        if (mode.is_parallel() && std::ranges::any_of(models->values, has_it))
          expanded.values.emplace_back(mode.name);
      }
      set_axis(std::move(expanded), grid);
      study.grids.push_back(in_mode_seq(grid));
    }
    study.grids.push_back(std::move(grid));
  }
  double points = 0;
  for (const Grid& grid : study.grids) check_size(points += points_in(grid));
}

void check_split(const Study& study) {
  std::set<std::string> axes;
  for (const Grid& grid : study.grids) {
    for (const Axis& axis : grid.axes) axes.insert(folded(axis.name));
  }
  axes.erase("mode");  // modes are always compared
  for (const std::string& name : study.split)
    parse_name("axis to split", name, {axes.begin(), axes.end()});
}

}  // namespace

double points_in(const Grid& grid) {
  double points = 1;
  for (const Axis& axis : grid.axes) points *= static_cast<double>(axis.values.size());
  return points;
}

void set_axis(Axis axis, Grid& grid) {
  remove_axis(axis, grid);
  grid.axes.push_back(std::move(axis));
}

Grid in_mode_seq(Grid grid) {
  std::erase_if(grid.axes, [](const Axis& axis) {
    const auto option = std::ranges::find(run_options(), axis.name, &Option::name);
    // A model may need a longer chain in any mode.
    return !axis.is_parameter && axis.name != "zero-delay-limit" &&
           (option->has(Option::not_of_seq) || option->has(Option::of_classic) ||
            !option->mode.empty());
  });
  set_axis({"mode", false, {"seq"}}, grid);
  return grid;
}

Grid grid_of(const RunRequest& request) {
  Grid grid;
  for (const auto& [name, text] : request.options) grid.axes.push_back({name, false, {text}});
  for (const std::string& assignment : request.assignments) {
    const auto [name, text] = split_assignment(assignment);
    grid.axes.push_back({std::string(name), true, {std::string(text)}});
  }
  return grid;
}

std::vector<Option> study_options() {
  return {{"repeat", "N", "Runs of each point (default 6)"},
          {"time-limit", "SECONDS", "A run that takes longer is recorded as failed"},
          {"order-seed", "N", "Seed of the order of the runs (default 0)"},
          {"split", "AXIS,...", "Let shards share out these axes' values, as well as the titles"}};
}

fs::path find_study(const std::string& name) {
  std::error_code unreadable;
  const fs::file_status status = fs::status(name, unreadable);
  if (fs::exists(status) && !fs::is_directory(status)) return name;
  const fs::path folder = "share/twstudy/studies";
  const std::vector<std::string> names = installed_names(folder);
  return installed(folder) / (names[parse_name("study", name, names, true)] + ".json");
}

Study make_study(const std::optional<fs::path>& file, const RunRequest& flags,
                 const Catalog& catalog) {
  Study study{.name = "sweep", .grids = {Grid{}}};
  try {
    if (file) study = read_study(*file);
    apply_flags(flags, study);
    settle_parameters(study, catalog);
    expand_all_modes(study, catalog);
    check_split(study);
  } catch (const InputError& error) {
    throw InputError(fmt::format(
        "{}: {}", file ? "study " + in_quotes(file->string()) : "the sweep", error.what()));
  }
  return study;
}

}  // namespace tw
