#include "counters/hardware/counter_plan.hpp"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>

namespace tw {
namespace {

using Events = std::vector<CounterEvent>;

/// Each event of each thread is an open file.
void allow_many_files() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = std::max(limit.rlim_cur, std::min<rlim_t>(limit.rlim_max, 1 << 17));
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

/// Returns the place of each of `added`. A group takes an event once, so metrics share it.
std::vector<std::size_t> merge(Events& events, const Events& added) {
  std::vector<std::size_t> places;
  for (const CounterEvent& event : added) {
    places.push_back(std::find(events.begin(), events.end(), event) - events.begin());
    if (places.back() == events.size()) events.push_back(event);
  }
  return places;
}

class Planner {
 public:
  explicit Planner(CounterPlan& plan) : plan_(plan), backend_(*plan.backend) {}

  void add(const MetricRequest& request) {
    std::vector<std::string> refusals;
    for (const Recipe& recipe : request.recipes) {
      const std::string name = fmt::format("{}", fmt::join(recipe.events, " + "));
      try {
        plan_.entries.push_back(
            adopt({request.name, name, recipe.meaning}, recipe, request.never_zero));
        return;
      } catch (const CounterError& error) {
        refusals.push_back(name + ": " + error.what());
      }
    }
    if (refusals.empty()) {
      refusals.emplace_back("no true equivalent is known for this CPU; give its event in --events");
    }
    if (std::string obstacle = backend_.obstacle(); !obstacle.empty()) {
      refusals.insert(refusals.begin(), std::move(obstacle));
    }
    plan_.entries.push_back(
        {Metric::missing(request.name, fmt::format("{}", fmt::join(refusals, "; "))), {}});
  }

  /// If the source cannot multiplex the events, the passes stay.
  void multiplex() {
    Events all;
    std::vector<std::vector<std::size_t>> moved;
    for (const Events& pass : plan_.passes) moved.push_back(merge(all, pass));
    try {
      backend_.open(all, true);
    } catch (const CounterError&) {
      return;
    }
    for (auto& [metric, places] : plan_.entries) {
      for (std::size_t& place : places) place = moved[metric.pass - 1][place];
      metric.pass = std::min(metric.pass, 1U);
    }
    plan_.passes = {all};
    plan_.multiplexed = true;
  }

 private:
  CounterPlan::Entry adopt(Metric metric, const Recipe& recipe, bool never_zero) {
    Events events;
    for (const std::string& name : recipe.events) {
      const CounterBackend::Found found = backend_.find(name);
      events.push_back(found.event);
      if (metric.meaning.empty()) metric.meaning = found.description;
    }
    if (!counts_something(events) && never_zero) throw CounterError("it counts nothing");

    auto& passes = plan_.passes;
    auto pass = std::find_if(passes.begin(), passes.end(),
                             [&](const Events& each) { return has_room(each, events); });
    if (pass == passes.end()) pass = passes.emplace(pass);
    metric.pass = static_cast<unsigned>(pass - passes.begin() + 1);
    return {std::move(metric), merge(*pass, events)};
  }

  bool has_room(Events pass, const Events& added) {
    merge(pass, added);
    try {
      counts_something(pass);
      return true;
    } catch (const CounterError&) {
      return false;
    }
  }

  /// Counts a scan of more than any L1 holds. Throws CounterError if the events fail.
  bool counts_something(const Events& events) {
    const auto group = backend_.open(events, false);
    group->start();
    const volatile char* bytes = scanned_.data();
    for (std::size_t at = 0; at < scanned_.size(); at += 64) static_cast<void>(bytes[at]);
    bool any = false;
    for (const Reading& reading : group->stop()) {
      if (!reading.failure.empty()) throw CounterError(reading.failure);
      any = any || reading.value != 0;
    }
    return any;
  }

  CounterPlan& plan_;
  const CounterBackend& backend_;
  std::vector<char> scanned_ = std::vector<char>(512 << 10);
};

}  // namespace

std::vector<Metric> CounterPlan::metrics() const {
  std::vector<Metric> all;
  all.reserve(entries.size());
  for (const Entry& entry : entries) all.push_back(entry.metric);
  return all;
}

CounterPlan plan_counters(std::unique_ptr<CounterBackend> backend,
                          const std::vector<MetricRequest>& requests, bool may_multiplex) {
  allow_many_files();
  CounterPlan plan{std::move(backend), {}, {}};
  Planner planner(plan);
  for (const MetricRequest& request : requests) planner.add(request);
  if (may_multiplex && plan.passes.size() > 1) planner.multiplex();
  return plan;
}

}  // namespace tw
