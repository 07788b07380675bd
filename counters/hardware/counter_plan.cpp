#include "counters/hardware/counter_plan.hpp"

#include <fmt/ranges.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>

#include "counters/small_pages.hpp"

namespace tw {
namespace {

using Events = std::vector<CounterEvent>;

/// Loads and stores that miss every cache and every TLB, and one that takes a page fault. A counter
/// of any standard metric that reads 0 for them is dead. Their lines are flushed, since to outgrow
/// the last cache would take a second.
class SureMisses {
 public:
  std::vector<Reading> count(CounterGroup& group) const {
    const SmallPages untouched(page_);
    for (std::size_t i = 0; i < pages; ++i) *place(i) = nullptr;
    for (std::size_t i = 0; i < pages; ++i) flush(place(i));
    memory_.drop_translations();

    group.start();
    for (std::size_t i = 0; i < pages; i += 2) {
      static_cast<void>(*place(i));
      *place(i + 1) = nullptr;
    }
    *static_cast<void* volatile*>(untouched.at(0)) = nullptr;
    return group.stop();
  }

 private:
  static constexpr std::size_t pages = 128;

  /// One in each page, in an order that no prefetcher follows.
  void* volatile* place(std::size_t i) const {
    return memory_.at(i * (i + 1) / 2 % pages * page_ + i * 192 % page_);
  }

  static void flush([[maybe_unused]] void* volatile* line) {
#if defined(__x86_64__)
    asm volatile("clflush (%0); mfence" ::"r"(line) : "memory");
#elif defined(__aarch64__)
    asm volatile("dc civac, %0; dsb sy" ::"r"(line) : "memory");
#elif defined(__powerpc64__)
    asm volatile("dcbf 0, %0; sync" ::"r"(line) : "memory");
#endif
  }

  std::size_t page_ = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  SmallPages memory_{pages * page_};
};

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
    const auto refuse = [&](const Recipe& recipe, const CounterError& error) {
      refusals.push_back(fmt::format("{}: {}", fmt::join(recipe.events, " + "), error.what()));
    };
    std::vector<Candidate> candidates;
    for (const Recipe& recipe : request.recipes) {
      try {
        candidates.push_back(look_up(request, recipe));
      } catch (const CounterError& error) {
        refuse(recipe, error);
      }
    }
    std::ranges::stable_sort(candidates, std::greater(), [](const Candidate& each) {
      const Coverage& coverage = each.metric.coverage;
      return std::pair(coverage.has(Coverage::stores), coverage.has(Coverage::software_prefetches));
    });
    for (const Candidate& candidate : candidates) {
      try {
        check_life(candidate.events, request.must_count);
        return plan_.entries.push_back(place(candidate));
      } catch (const CounterError& error) {
        refuse(*candidate.recipe, error);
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
    std::vector<CounterPlan::Pass> joined;
    std::vector<CounterPlan::Entry> entries = plan_.entries;
    for (auto& [metric, places] : entries) {
      if (metric.pass == 0) continue;
      const CounterPlan::Pass& own = plan_.passes[metric.pass - 1];
      auto pass = std::ranges::find(joined, own.may_prefetch, &CounterPlan::Pass::may_prefetch);
      if (pass == joined.end()) pass = joined.insert(pass, {own.may_prefetch});
      for (std::size_t& place : places) place = merge(pass->events, {own.events[place]}).front();
      metric.pass = static_cast<unsigned>(pass - joined.begin() + 1);
    }
    if (joined.size() == plan_.passes.size()) return;
    try {
      for (const CounterPlan::Pass& pass : joined) backend_.open(pass.events, true);
    } catch (const CounterError&) {
      return;
    }
    plan_.entries = std::move(entries);
    plan_.passes = std::move(joined);
    plan_.multiplexed = true;
  }

 private:
  struct Candidate {
    const Recipe* recipe;
    Metric metric;
    Events events{};
  };

  Candidate look_up(const MetricRequest& request, const Recipe& recipe) const {
    Candidate candidate{
        &recipe,
        {request.name, fmt::format("{}", fmt::join(recipe.events, " + ")), recipe.meaning}};
    std::vector<std::string> terms;
    bool subtracts = false;
    for (const std::string& name : recipe.events) {
      const CounterBackend::Found found = backend_.find(name);
      candidate.events.push_back(found.event);
      if (candidate.metric.meaning.empty()) candidate.metric.meaning = found.description;
      if (found.terms.empty()) terms.push_back(name);
      terms.insert(terms.end(), found.terms.begin(), found.terms.end());
      subtracts = found.subtracts;
    }
    candidate.metric.coverage = coverage_of(request.family, terms, subtracts);
    return candidate;
  }

  /// Throws CounterError if an event fails or is dead. Only a standard metric says what its events
  /// must count, but an event that is dead there is dead under any name.
  void check_life(const Events& events, bool must_count) {
    const std::vector<Reading> readings = try_out(events);
    for (std::size_t i = 0; i < events.size(); ++i) {
      if (must_count && readings[i].value == 0) merge(plan_.dead, {events[i]});
    }
    if (std::ranges::find_first_of(events, plan_.dead) != events.end()) {
      throw CounterError("it is dead: it reads 0 for a pattern that it must count");
    }
  }

  CounterPlan::Entry place(Candidate candidate) {
    auto& passes = plan_.passes;
    const bool may_prefetch = candidate.metric.sees_prefetches();
    auto pass = std::ranges::find_if(passes, [&](const CounterPlan::Pass& each) {
      return each.may_prefetch == may_prefetch && has_room(each.events, candidate.events);
    });
    if (pass == passes.end()) pass = passes.insert(pass, {may_prefetch});
    candidate.metric.pass = static_cast<unsigned>(pass - passes.begin() + 1);
    return {std::move(candidate.metric), merge(pass->events, candidate.events)};
  }

  bool has_room(Events pass, const Events& added) const {
    merge(pass, added);
    try {
      try_out(pass);
      return true;
    } catch (const CounterError&) {
      return false;
    }
  }

  /// Throws CounterError if the events fail.
  std::vector<Reading> try_out(const Events& events) const {
    std::vector<Reading> readings = pattern_.count(*backend_.open(events, false));
    for (const Reading& reading : readings) {
      if (!reading.failure.empty()) throw CounterError(reading.failure);
    }
    return readings;
  }

  CounterPlan& plan_;
  const CounterBackend& backend_;
  SureMisses pattern_;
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
  if (may_multiplex) planner.multiplex();
  return plan;
}

}  // namespace tw
