#include "experiments/sweep/plan.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <random>
#include <unordered_map>
#include <unordered_set>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/config/machine_file.hpp"
#include "experiments/run/provision.hpp"

namespace tw {
namespace {

/// Only the settings that differ from their defaults count, so that a later release with more
/// settings resumes this one's files.
std::string identity(const Grid& grid, const Json& config, const Json& defaults) {
  nlohmann::json changed{{"title", grid.title}, {"model", config["model"]}};
  for (const auto& [key, value] : config.items()) {
    if (key != "params" && key != "mode" && value != defaults[key]) changed[key] = value;
  }
  for (const auto& [name, value] : config["params"].items()) {
    if (value != defaults["params"][name]) changed["params"][name] = value;
  }
  return changed.dump(-1, ' ', false, Json::error_handler_t::replace);
}

class Planner {
 public:
  Planner(const Study& study, const Catalog& catalog, const Topology* topology)
      : study_(study), catalog_(catalog) {
    if (topology != nullptr) machine_.emplace(*topology);
  }

  void add(const Grid& grid) {
    const bool falls_back =
        !grid.fallback_machine.empty() && machine_ && !machine_->can_measure(most_pes(grid));
    for (std::size_t i = 0, count = static_cast<std::size_t>(points_in(grid)); i < count; ++i) {
      const Point point{&grid, i, 0, 0, 0, falls_back, false};
      try {
        add(point);
      } catch (const ImpossibleRun& error) {
        if (plan_.impossible++ == 0) plan_.first_impossible = error.what();
      } catch (const InputError& error) {
        throw InputError(
            fmt::format("the point {} cannot run: {}",
                        in_quotes(fmt::format("{}", fmt::join(arguments_of(point.request()), " "))),
                        error.what()));
      }
    }
  }

  Plan finish() {
    if (plan_.points.empty())
      throw InputError("no point of the sweep can exist: " + plan_.first_impossible);
    return std::move(plan_);
  }

 private:
  static PeId most_pes(const Grid& grid) {
    PeId most = 1;
    for (const Axis& axis : grid.axes) {
      if (axis.is_parameter || axis.name != "procs") continue;
      for (const std::string& text : axis.values) most = std::max(most, parse_procs(text));
    }
    return most;
  }

  /// A text's default may name a file that is not here, so it keeps the run's, and counts as
  /// changed.
  Json defaults_for(const RunConfig& config) const {
    RunRequest request{{{"model", config.model.name}, {"mode", "seq"}}, {}};
    const std::vector<Parameter>& parameters = config.model.info.parameters;
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      if (const auto* text = std::get_if<std::string>(&config.parameters[i]))
        request.assignments.push_back(parameters[i].name + "=" + *text);
    }
    Json defaults = config_json(resolve(request, catalog_));
    for (const Parameter& parameter : parameters) {
      if (parameter.is_text()) defaults["params"][parameter.name] = nullptr;
    }
    return defaults;
  }

  void add(Point point) {
    const RunConfig config = resolve(point.request(), catalog_);
    Json& defaults = defaults_[config.model.name];
    if (defaults.is_null()) defaults = defaults_for(config);
    Json described = config_json(config);
    const std::string section = section_of(study_, point.grid->title, described);
    // A file counts by what it says, so a sweep resumes from another folder but not after an edit.
    if (const auto& machine = config.counters.machine; machine && machine->is_file) {
      described["machine"] = machine_identity(*machine->described);
    }
    if (config.model.hash) described["model"] = *config.model.hash;
    for (const auto& [name, hash] : config.input_hashes)
      described["params"][name] = {{"hash", hash}};
    const std::string settings = identity(*point.grid, described, defaults);
    point.id = hash_of(settings + std::string(config.settings.mode));
    if (!ids_.insert(point.id).second) {
      ++plan_.repeated;
      return;
    }
    const auto [numbered, is_new] = sections_.try_emplace(section, sections_.size());
    if (is_new) plan_.sections.push_back(section);
    point.section = numbered->second;
    point.pes = config.settings.pes;
    point.modelled = machine_ && machine_->provide(config).counters.source == Counters::model;
    plan_.points.push_back(point);
  }

  const Study& study_;
  const Catalog& catalog_;
  std::optional<Provisioner> machine_;
  Plan plan_;
  std::map<std::string, Json> defaults_;
  std::unordered_set<std::uint64_t> ids_;
  std::unordered_map<std::string, std::size_t> sections_;
};

}  // namespace

Shard parse_shard(std::string_view text) {
  const std::vector<std::string_view> parts = split(text, '/');
  if (parts.size() != 2)
    throw InputError("--shard must be I/N, such as 2/8, not " + in_quotes(text));
  const auto count =
      static_cast<unsigned>(parse_whole("N in --shard I/N", parts[1], 1, most_shards));
  const auto index = static_cast<unsigned>(parse_whole("I in --shard I/N", parts[0], 0, count));
  return {index == 0 ? count : index, count};
}

RunRequest Point::request() const {
  RunRequest request;
  std::size_t rest = combination;
  for (auto axis = grid->axes.rbegin(); axis != grid->axes.rend(); rest /= axis++->values.size()) {
    const std::string& value = axis->values[rest % axis->values.size()];
    if (axis->is_parameter) {
      request.assignments.insert(request.assignments.begin(), axis->name + "=" + value);
    } else {
      request.options[axis->name] = value;
    }
  }
  const auto source = request.options.find("counters");
  const bool may_model = source == request.options.end() ||
                         (folded(source->second) != "papi" && folded(source->second) != "perf");
  if (falls_back && may_model) {
    if (grid->fallback_machine != Grid::no_machine) {
      request.options.try_emplace("machine", grid->fallback_machine);
    } else if (!request.options.contains("machine")) {
      request.options.try_emplace("counters", "none");
    }
    if (!grid->fallback_end.empty()) request.options["end"] = grid->fallback_end;
  }
  return request;
}

Plan make_plan(const Study& study, const Catalog& catalog, const Topology* topology) {
  Planner planner(study, catalog, topology);
  for (const Grid& grid : study.grids) planner.add(grid);
  return planner.finish();
}

std::string section_of(const Study& study, const std::string& title, const Json& config) {
  std::string name = title.empty() ? config.at("model").get<std::string>() : title;
  for (const Json* settings : {&config, &config.at("params")}) {
    for (const auto& [key, value] : settings->items()) {
      if (std::ranges::count(study.split, folded(key)) != 0)
        name += fmt::format(" {}={}", key, trim(json_text(value)));
    }
  }
  return name;
}

void keep_shard(Plan& plan, Shard shard) {
  std::erase_if(plan.points,
                [&](const Point& point) { return point.section % shard.count + 1 != shard.index; });
}

std::vector<const Point*> order_of_round(const Plan& plan, std::uint32_t seed, unsigned round) {
  // std::shuffle differs between libraries, and the generator does not.
  std::mt19937_64 random(std::uint64_t{seed} << 32 | round);
  std::vector<const Point*> order;
  for (const Point& point : plan.points) {
    order.push_back(&point);
    std::swap(order.back(), order[random() % order.size()]);
  }
  return order;
}

}  // namespace tw
