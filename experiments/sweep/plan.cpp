#include "experiments/sweep/plan.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <random>
#include <set>
#include <unordered_map>
#include <unordered_set>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "experiments/config/compiling_ahead.hpp"
#include "experiments/run/provision.hpp"
#include "experiments/run/verification.hpp"
#include "experiments/sweep/identity.hpp"

namespace tw {
namespace {

class Planner {
 public:
  Planner(const Study& study, const Catalog& catalog, const Topology* topology, bool small_pages)
      : study_(study), catalog_(catalog), small_pages_(small_pages) {
    if (topology != nullptr) machine_.emplace(*topology);
    CompilingAhead ahead(catalog);
    for_each_point([&](const Point& point) { ahead.add(point.request()); });
    ahead.compile();
    plan_.impossible = 0;  // they are met again
    for_each_point([&](const Point& point) { add(point); });
  }

  bool mixes_pages() const {
    return std::ranges::any_of(huge_pages_,
                               [](const auto& each) { return each.second.size() > 1; });
  }

  Plan finish() {
    if (plan_.points.empty())
      throw InputError("no point of the sweep can exist: " + plan_.first_impossible);
    return std::move(plan_);
  }

 private:
  void for_each_point(const std::function<void(const Point&)>& visit) {
    for (const Grid& grid : study_.grids) {
      const bool falls_back =
          !grid.fallback_machine.empty() && machine_ && !machine_->can_measure(most_pes(grid));
      for (std::size_t i = 0, count = static_cast<std::size_t>(points_in(grid)); i < count; ++i) {
        const Point point{&grid, i, falls_back, small_pages_};
        try {
          visit(point);
        } catch (const ImpossibleRun& error) {
          if (plan_.impossible++ == 0) plan_.first_impossible = error.what();
        } catch (const InputError& error) {
          const std::string words =
              fmt::format("{}", fmt::join(arguments_of(point.request()), " "));
          throw InputError(
              fmt::format("the point {} cannot run: {}", in_quotes(words), error.what()));
        }
      }
    }
  }

  static PeId most_pes(const Grid& grid) {
    PeId most = 1;
    for (const Axis& axis : grid.axes) {
      if (axis.is_parameter || axis.name != "procs") continue;
      for (const std::string& text : axis.values) most = std::max(most, parse_procs(text));
    }
    return most;
  }

  void add(Point point) {
    const RunConfig config = resolve(point.request(), catalog_);
    point.id = point_id(point.grid->title, config);
    if (!ids_.insert(point.id).second) {
      ++plan_.repeated;
      return;
    }
    const std::string section = section_of(study_, point.grid->title, config_json(config));
    const auto [numbered, is_new] = sections_.try_emplace(section, sections_.size());
    if (is_new) plan_.sections.push_back(section);
    point.simulation = hash_of(simulation_of(config));
    point.section = numbered->second;
    point.mode = config.settings.mode;
    point.pes = config.settings.pes;
    if (machine_) {
      const Provision provision = machine_->provide(config);
      point.modelled = provision.counters.source == Counters::model;
      if (config.huge_pages == HugePages::automatic) note_pages(provision);
    }
    if (config.model.source || config.program) order_parts(config, point);
    plan_.points.push_back(point);
  }

  void order_parts(const RunConfig& config, Point& point) {
    point.source = config.model.hash.value_or("");
    std::set<Part>& parts = plan_.parts[config.model.name];
    const Counters source = config.counters.source;
    if (machine_ ? point.modelled : source == Counters::automatic || source == Counters::model)
      parts.insert({point.mode, config.settings.classic.has_value(), true});
    if (config.verifies && !config.program && may_verify_in_pss(point.pes)) parts.insert({"pss"});
  }

  void note_pages(const Provision& provision) {
    huge_pages_[{}].insert(provision.settings.huge_page_bytes != 0);
    if (const auto& modelled = provision.counters.machine)
      huge_pages_[modelled->name].insert(provision.models_huge_pages);
  }

  const Study& study_;
  const Catalog& catalog_;
  bool small_pages_;
  std::optional<Provisioner> machine_;
  Plan plan_;
  std::map<std::optional<std::string>, std::set<bool>> huge_pages_;  // by modelled machine, or none
  std::unordered_set<std::string> ids_;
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
  if (has_small_pages) {
    std::string& pages = request.options.try_emplace("huge-pages", "auto").first->second;
    if (folded(pages) == "auto") pages = "off";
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
  const Muted muted;  // each point prepares its model
  Planner planner(study, catalog, topology, false);
  return planner.mixes_pages() ? Planner(study, catalog, topology, true).finish()
                               : planner.finish();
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
