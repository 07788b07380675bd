#include "experiments/sweep/study.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/json_file.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_points = 1'000'000;
constexpr std::size_t longest_label = 500;
constexpr std::size_t most_cases = 1000;  // of one entry

void check_size(double points) {
  if (points > most_points)
    throw InputError(
        fmt::format("it has over {} points; split it, or shorten its axes", most_points));
}

/// FIRST..LAST counts up by one, and FIRST..LASTxF multiplies by F.
void add_range(const std::string& name, std::string_view text, std::vector<std::string>& values) {
  const std::string range = folded(text);
  const std::size_t dots = range.find("..");
  const std::size_t times = std::min(range.find('x'), range.size());
  const std::string what = "each end of the range for " + name;
  const auto end = [&](const std::string& part) {
    return option_has(name, Option::size)
               ? static_cast<long double>(parse_bytes(what, part, 0, 1ULL << 50))
               : parse_integer(what, part, INT64_MIN, UINT64_MAX);
  };
  const std::string from = range.substr(0, dots);
  const std::string to = range.substr(dots + 2, times - std::min(times, dots + 2));
  const long double first = end(from);
  const long double last = end(to);
  const double factor = times == range.size() ? 1
                                              : parse_whole("the factor for " + name,
                                                            range.substr(times + 1), 2, 1e6);
  if (last < first || (factor != 1 && first < 1)) {
    throw InputError(
        fmt::format("the range {} for {} does not rise; write it like 1..16 or 1..64x2",
                    in_quotes(text), name));
  }
  if (factor == 1) check_size(static_cast<double>(last - first + 1 + values.size()));
  const bool needs_unit = option_has(name, Option::count) && !(number_in(from) && number_in(to));
  for (long double value = first; value <= last;) {
    values.push_back(fmt::format("{:.0f}{}", value, needs_unit ? "B" : ""));
    value = factor == 1 ? value + 1 : value * factor;
  }
}

/// Adds the values that the text stands for, such as `css,rc` or `1..16`. Commas separate them,
/// unless they belong to one value.
void add_values(std::string_view text, Axis& axis) {
  std::error_code unreadable;
  const bool is_path = axis.is_parameter
                           ? text.find('/') != text.npos || fs::is_regular_file(text, unreadable)
                           : option_has(axis.name, Option::path);
  const bool has_policies = axis.name == "pin" && text.find_first_of("0123456789") == text.npos;
  const bool one_value =
      is_path ? fs::exists(text, unreadable)
              : !axis.is_parameter && option_has(axis.name, Option::list) && !has_policies;
  if (one_value) return axis.values.push_back(std::string(text));
  for (const std::string_view item : split(text, ',')) {
    item.find("..") != std::string::npos && !is_path ? add_range(axis.name, item, axis.values)
                                                     : axis.values.push_back(std::string(item));
  }
}

std::vector<std::string> names_of(const std::vector<Option>& options,
                                  std::vector<std::string> more) {
  for (const Option& option : options) more.push_back(option.name);
  return more;
}

std::string scalar_text(const std::string& key, const Json& value) {
  if (value.is_structured() || value.is_null()) {
    throw InputError(fmt::format("{} cannot hold {}; give a number or a text", in_quotes(key),
                                 in_quotes(value.dump())));
  }
  return value.is_string() ? value.get<std::string>() : value.dump();
}

/// A list as a flag would have it.
std::string list_text(const std::string& key, const Json& values) {
  std::vector<std::string> items;
  for (const Json& value : values.is_array() ? values : Json::array({values}))
    items.push_back(scalar_text(key, value));
  return fmt::format("{}", fmt::join(items, ","));
}

std::string label_text(const std::string& key, const Json& value) {
  std::string text = scalar_text(key, value);
  if (text.size() > longest_label)
    throw InputError(fmt::format("'{}' is over {} bytes; shorten it", key, longest_label));
  return text;
}

void remove_axis(const Axis& axis, Grid& grid) {
  std::erase_if(grid.axes, [&](const Axis& old) {
    return old.is_parameter == axis.is_parameter && folded(old.name) == folded(axis.name);
  });
}

/// A null or an empty `events`, as in a record's config, gives the default.
void add_axis(Axis axis, const Json& values, Grid& grid) {
  remove_axis(axis, grid);
  if (values.is_null() || (axis.name == "events" && values == Json::array())) return;
  if (values == Json::array())
    throw InputError(in_quotes(axis.name) + " is an empty list; give it a value, or remove it");
  axis.is_as_listed = axis.is_parameter && values.is_array();
  for (const Json& value : values.is_array() ? values : Json::array({values})) {
    const std::string text = scalar_text(axis.name, value);
    axis.is_as_listed ? axis.values.push_back(text) : add_values(text, axis);
  }
  grid.axes.push_back(std::move(axis));
}

void require_object(const Json& value, const std::string& what) {
  if (!value.is_object()) throw InputError(what + " must be an object, in { and }");
}

/// A file that a study names is looked for beside the study first.
std::string beside(const fs::path& folder, const std::string& name) {
  std::error_code unreadable;
  return fs::is_regular_file(folder / name, unreadable) ? (folder / name).string() : name;
}

/// The same, for the value of a key that may name models or machines.
Json beside(const fs::path& folder, const std::string& key, Json value) {
  if (value.is_array()) {
    for (Json& each : value) each = beside(folder, key, each);
  }
  if (!value.is_string()) return value;
  const auto text = value.get<std::string>();
  const bool is_file =
      key == "model" ? looks_like_path(text) : key.ends_with("machine") && !is_machine_name(text);
  return is_file ? Json(beside(folder, text)) : value;
}

/// A list of words, as in a record's config, is one value of `arguments`. A list of lists is
/// several.
Json command_lines(const Json& value) {
  if (!value.is_array()) return value;
  if (value.empty()) return nullptr;
  Json lines = Json::array();
  for (const Json& line : value.front().is_array() ? value : Json::array({value})) {
    std::vector<std::string> words;
    for (const Json& word : line) words.push_back(scalar_text("arguments", word));
    lines.push_back(shell_text(words));
  }
  return lines;
}

unsigned parse_repeats(const std::string& key, const std::string& text) {
  return static_cast<unsigned>(parse_whole(key, text, 1, 10'000));
}

/// Puts the keys of `entry` in place of the grid's own. Returns the entry's cases.
Json read_keys(const Json& entry, const fs::path& folder, Grid& grid) {
  static const std::vector<std::string> keys =
      names_of(run_options(),
               {"title", "most-repeats", "fallback-machine", "fallback-end", "params", "cases"});
  require_object(entry, "each entry of 'runs' or 'cases'");
  Json cases;
  for (const auto& [given, value] : entry.items()) {
    const std::string& key = keys[parse_name("key", given, keys)];
    if (key == "title") {
      grid.title += (grid.title.empty() ? "" : ": ") + label_text(key, value);
    } else if (key == "most-repeats") {
      grid.most_repeats = parse_repeats(key, scalar_text(key, value));
    } else if (key == "fallback-machine") {
      const std::string name = scalar_text(key, beside(folder, key, value));
      grid.fallback_machine =
          folded(name) == Grid::no_machine ? Grid::no_machine : find_machine(name).name;
    } else if (key == "fallback-end") {
      grid.fallback_end = number_text(parse_real(key, scalar_text(key, value), 1e-9, 1e15));
    } else if (key == "params") {
      require_object(value, "'params'");
      for (const auto& [name, values] : value.items())
        add_axis({.name = name, .is_parameter = true, .folder = folder}, values, grid);
    } else if (key == "arguments") {
      add_axis({key, false, {}}, command_lines(value), grid);
    } else if (key == "cases") {
      cases = value;
    } else {
      add_axis({key, false, {}}, beside(folder, key, value), grid);
    }
  }
  return cases;
}

/// One list of cases, or several.
std::vector<Json> lists_in(const Json& cases) {
  if (cases.is_null()) return {};
  const bool has_lists = cases.is_array() && !cases.empty() && cases.front().is_array();
  const Json lists = has_lists ? cases : Json::array({cases});
  for (const Json& list : lists) {
    if (!list.is_array() || list.empty())
      throw InputError("'cases' must be a list of entries, or a list of such lists, and not empty");
  }
  return {lists.begin(), lists.end()};
}

/// A grid for each combination of the entry's cases. Each has the keys of `outer` that neither
/// replaces.
std::vector<Grid> read_entry(const Json& entry, const fs::path& folder, Grid outer) {
  const Json cases = read_keys(entry, folder, outer);
  std::vector<Grid> grids{std::move(outer)};
  for (const Json& list : lists_in(cases)) {
    double points = 0;
    for (const Grid& grid : std::exchange(grids, {})) {
      for (const Json& each : list) {
        for (Grid& made : read_entry(each, folder, grid)) {
          check_size(points += points_in(grids.emplace_back(std::move(made))));
          if (grids.size() > most_cases)
            throw InputError(fmt::format("an entry has over {} cases; split it", most_cases));
        }
      }
    }
  }
  return grids;
}

void add_entry(const Json& entry, const fs::path& folder, double& points, Study& study) {
  for (Grid& grid : read_entry(entry, folder, {})) {
    if (!grid.fallback_end.empty() && grid.fallback_machine.empty())
      throw InputError("'fallback-end' goes with 'fallback-machine'; add that, or use 'end'");
    check_size(points += points_in(study.grids.emplace_back(std::move(grid))));
  }
}

/// False if `key` is not one of study_options().
bool set_option(const std::string& key, const std::string& text, Study& study) {
  if (key == "repeat") {
    study.repeat = parse_repeats(key, text);
  } else if (key == "time-limit") {
    study.time_limit = parse_real("time-limit, in seconds,", text, 0.001, 1e8);
  } else if (key == "order-seed") {
    study.order_seed = static_cast<std::uint32_t>(parse_whole(key, text, 0, UINT32_MAX));
  } else if (key == "split") {
    study.split.clear();
    for (const std::string_view name : split(text, ',')) study.split.push_back(folded(name));
  } else {
    return false;
  }
  return true;
}

Study read_study(const fs::path& file) {
  const std::vector<std::string> keys = names_of(study_options(), {"name", "runs"});
  const Json json = read_json_file(file);
  require_object(json, "a study");
  Study study;
  study.name = file.stem();
  double points = 0;
  for (const auto& [given, value] : json.items()) {
    const std::string& key = keys[parse_name("key", given, keys)];
    if (key == "name") {
      study.name = label_text(key, value);
    } else if (key != "runs") {
      if (!value.is_null())
        set_option(key, key == "split" ? list_text(key, value) : scalar_text(key, value), study);
    } else {
      for (const Json& entry : value.is_array() ? value : Json::array({value}))
        add_entry(entry, file.parent_path(), points, study);
    }
  }
  if (study.grids.empty()) throw InputError(R"(it has no runs; add "runs": [{"model": "pcs"}])");
  return study;
}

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
