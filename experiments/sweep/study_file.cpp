#include "experiments/sweep/study_file.hpp"

#include <fmt/ranges.h>

#include <utility>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/json_file.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/sweep/axis_values.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t longest_label = 500;
constexpr std::size_t most_cases = 1000;  // of one entry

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

/// As beside(), for the value of a key that may name models or machines.
Json files_beside(const fs::path& folder, const std::string& key, Json value) {
  if (value.is_array()) {
    for (Json& each : value) each = files_beside(folder, key, each);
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
      const std::string name = scalar_text(key, files_beside(folder, key, value));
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
      add_axis({key, false, {}}, files_beside(folder, key, value), grid);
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

}  // namespace

std::string beside(const fs::path& folder, const std::string& name) {
  std::error_code unreadable;
  return fs::is_regular_file(folder / name, unreadable) ? (folder / name).string() : name;
}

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

}  // namespace tw
