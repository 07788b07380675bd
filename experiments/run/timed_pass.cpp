#include "experiments/run/timed_pass.hpp"

#include <algorithm>
#include <cmath>

#include "base/standard_output.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/results.hpp"
#include "ross/program.hpp"

namespace tw {
namespace {

// For each second that is to be measured. A run whose windows cannot add up to that within these
// is mostly set-up, and no number of repeats would make it steady.
constexpr double most_repeats = 1000;
constexpr double most_seconds = 10;

RealPass time_once(const PassSetup& setup, const Settings& settings) {
  return guarded_if_needed(
      settings, [&](const Settings& tried) { return run_real_pass(setup, tried, "simulating"); });
}

RealPass run_for_output(const PassSetup& setup, bool commits) {
  Settings settings = setup.provision.settings;
  CommitLog log{std::vector<std::uint64_t>(commits ? setup.lps() : 0)};
  settings.commits = commits ? &log : nullptr;
  settings.wants_results = true;
  std::optional<Muted> muted;
  if (setup.config.program && !commits) muted.emplace();
  RealPass pass = time_once(setup, settings);
  require_sound(pass.report.outcome.results);
  return pass;
}

double seconds_of(const std::vector<RealPass>& passes) {
  double seconds = 0;
  for (const RealPass& pass : passes) seconds += pass.report.seconds;
  return seconds;
}

/// Linux tells other programs' time too coarsely for one short pass, so all count for that.
RealPass median_of(std::vector<RealPass> passes) {
  std::ranges::sort(passes, {}, [](const RealPass& pass) { return pass.report.seconds; });
  RealPass median = passes[passes.size() / 2];
  Conditions& all = median.conditions;
  all.others_seconds = all.watched_seconds = 0;
  for (const RealPass& pass : passes) {
    all.others_seconds += pass.conditions.others_seconds;
    all.watched_seconds += pass.conditions.watched_seconds;
  }
  all.others_error *= std::sqrt(static_cast<double>(passes.size()));
  return median;
}

}  // namespace

TimedPass run_timed_pass(PassSetup& setup) {
  const RunConfig& config = setup.config;
  Settings& settings = setup.provision.settings;
  const Clock::time_point start = Clock::now();
  const bool commits = config.model.info.commits && setup.control.commits &&
                       !(config.program && setup.control.known.has_written);
  if (config.window_is_automatic && config.program && config.program->seems_endless())
    settings.warmup = settings.cooldown = 0;
  const RealPass first = run_for_output(setup, commits);
  const Outcome& outcome = first.report.outcome;
  const std::optional<std::uint64_t> peak_rss = peak_rss_bytes();

  // A model may do its work long before the end time.
  const bool widens =
      config.window_is_automatic && 5 * outcome.window_events() < outcome.events.committed;
  if (widens) settings.warmup = settings.cooldown = 0;

  // Only the first pass commits. If that one counted, a slower mode would pay for more commits.
  // But a ROSS program's commit handlers run in every pass.
  std::vector<RealPass> passes;
  if (!widens && (!commits || config.program || config.min_time == 0)) passes.push_back(first);
  const auto wants_more = [&] {
    const std::chrono::duration<double> spent = Clock::now() - start;
    return seconds_of(passes) < config.min_time && outcome.events.committed != 0 &&
           static_cast<double>(passes.size()) < most_repeats * config.min_time &&
           spent.count() < most_seconds * config.min_time;
  };
  while (passes.empty() || wants_more()) {
    const Muted muted;
    passes.push_back(time_once(setup, settings));
    if (config.verifies) require_agreement(outcome, passes.back().report.outcome, "its repeat");
  }

  TimedPass timed{median_of(passes), static_cast<unsigned>(passes.size()), seconds_of(passes),
                  peak_rss};
  timed.report.outcome.digest = outcome.digest;
  timed.report.outcome.commit_digest = outcome.commit_digest;
  timed.report.outcome.results = outcome.results;
  return timed;
}

}  // namespace tw
