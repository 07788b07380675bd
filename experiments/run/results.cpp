#include "experiments/run/results.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

bool are_finite(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// Empty if there is none.
std::string flaw_of(const Result& result) {
  if (const auto* series = std::get_if<Series>(&result.value)) {
    if (series->x.size() != series->y.size())
      return fmt::format("has {} x and {} y; give an x for each y", series->x.size(),
                         series->y.size());
    if (!are_finite(series->x)) return "has an x that is not finite; leave that point out";
  }
  if (const auto* histogram = std::get_if<Histogram>(&result.value)) {
    const auto& [edges, counts] = *histogram;
    if (edges.size() != counts.size() + 1)
      return fmt::format("has {} edges for {} counts; give one edge more than counts", edges.size(),
                         counts.size());
    if (!are_finite(edges) ||
        std::ranges::adjacent_find(edges, std::greater_equal()) != edges.end())
      return "has edges that are not finite and rising; make each greater than the one before";
  }
  return {};
}

struct ResultJson {
  Json operator()(std::integral auto whole) const { return whole; }
  Json operator()(double real) const { return std::isfinite(real) ? Json(real) : Json(); }

  template <class T>
  Json operator()(const std::vector<T>& list) const {
    Json json = Json::array();
    for (const T item : list) json.push_back((*this)(item));
    return json;
  }

  Json operator()(const Series& series) const {
    return {{"x", series.x}, {"y", (*this)(series.y)}};
  }

  Json operator()(const Histogram& histogram) const {
    return {{"edges", histogram.edges}, {"counts", histogram.counts}};
  }
};

}  // namespace

void require_sound(const Results& results) {
  std::set<std::string> names;
  for (const Result& result : results) {
    if (!names.insert(json_text(result.name)).second) {
      throw RunError(fmt::format("the model gives two results the name {}; give each its own",
                                 in_quotes(result.name)));
    }
    if (const std::string flaw = flaw_of(result); !flaw.empty())
      throw RunError(fmt::format("the model's result {} {}", in_quotes(result.name), flaw));
  }
}

Json results_json(const Results& results) {
  Json json = Json::object();
  for (const Result& result : results) json[result.name] = std::visit(ResultJson(), result.value);
  return json;
}

}  // namespace tw
