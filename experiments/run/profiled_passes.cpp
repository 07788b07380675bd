#include "experiments/run/profiled_passes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/standard_output.hpp"
#include "experiments/profile/sampling.hpp"
#include "ross/program.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

// For each second of --min-time.
constexpr double time_samples = 15'000;
constexpr double count_samples = 10'000;
constexpr double most_sampling_seconds = 40;
constexpr double most_sampled_passes = 2500;

constexpr std::uint64_t fewest_time_samples = 400;

// Each overflow itself costs some misses, so many must lie between two.
constexpr std::uint64_t shortest_period = 1000;
constexpr double overflows_per_second = 2000;
constexpr std::uint64_t fewest_overflows = 50;

/// The repeats of one sampled pass, which go on until there are enough samples.
class Repeats {
 public:
  Repeats(const PassSetup& setup, const RealPass& timed, Settings settings, double wanted)
      : setup_(setup),
        timed_(timed),
        settings_(settings),
        wanted_(wanted * setup.config.min_time) {}

  bool wants_more() const {
    return passes == 0 || (static_cast<double>(costs.samples) < wanted_ && committed != 0 &&
                           passes < most_sampled_passes * setup_.config.min_time &&
                           spent_ < most_sampling_seconds * setup_.config.min_time);
  }

  /// `make(settings)` returns the Sampling for a pass, and `use(sampling, pass)` sees both after
  /// it.
  template <class Make, class Use>
  void run_one(const std::string& name, Make make, Use use) {
    const Clock::time_point start = Clock::now();
    guarded_if_needed(settings_, [&](const Settings& tried) {
      auto sampling = make(tried);
      const RealPass pass = run_real_pass(setup_, tried, name, nullptr, &sampling);
      require_agreement(timed_.report.outcome, pass.report.outcome, "a profiled pass");
      costs.add(sampling.costs());
      committed += pass.report.outcome.window_events();
      use(sampling, pass);
    });
    ++passes;
    spent_ += std::chrono::duration<double>(Clock::now() - start).count();
  }

  double per_event() const { return committed != 0 ? 1 / static_cast<double>(committed) : 0; }

  Costs costs;
  std::uint64_t committed = 0;
  unsigned passes = 0;

 private:
  const PassSetup& setup_;
  const RealPass& timed_;
  Settings settings_;
  double wanted_;
  double spent_ = 0;
};

Settings in_seq(Settings settings) {
  settings.mode = "seq";
  settings.classic.reset();
  settings.pes = 1;
  settings.pe_of = {};
  settings.memory_limit = settings.machine_memory;
  return settings;
}

/// Moves to `saving` what each kind's handler takes more than it does in mode seq.
void infer_saving(Costs& costs, const Costs& plain, double scale) {
  for (auto& [kind, phases] : costs.kinds) {
    const auto same = plain.kinds.find(kind);
    const double handler = same != plain.kinds.end() ? scale * same->second.of(Phase::handler) : 0;
    const double saving = std::max(0.0, phases.of(Phase::handler) - handler);
    for (ByPhase* each : {&phases, &costs.phases}) {
      each->of(Phase::handler) -= saving;
      each->of(Phase::saving) += saving;
    }
  }
}

/// For what is not told apart by event: it takes an undone one to cost as much as any other.
void count_as_wasted(ByPhase& costs, Phase phase, const EventCounts& events) {
  const double undone = costs.of(phase) * static_cast<double>(events.rolled_back) /
                        static_cast<double>(std::max<std::uint64_t>(1, events.processed));
  costs.of(phase) -= undone;
  costs.of(Phase::wasted) += undone;
}

/// The repeats in mode seq take turns with the others, since a machine's speed drifts.
void sample_time(const PassSetup& setup, const RealPass& timed, Profile& profile) {
  const Settings& settings = setup.provision.settings;
  const auto make = [&](const Settings& tried) {
    return TimeSampling(profile.kinds, setup.provision.threads.size(), tried);
  };
  std::map<std::string_view, std::uint64_t> flags;  // half of the repeats must have one
  EventCounts events;
  const auto note = [&](const TimeSampling& sampling, const RealPass& pass) {
    profile.seconds += pass.report.seconds;
    profile.thread_seconds += pass.report.seconds * static_cast<double>(pass.report.threads.size());
    profile.tracks = sampling.tracks();
    events += pass.report.outcome.events;
    for (const Caveat& caveat : pass.substitutions) flags[caveat.kind] = UINT32_MAX;
    for (const Caveat& caveat : disturbances(pass, settings)) ++flags[caveat.kind];
  };
  profile.infers_saving = mode_info(settings.mode).is_generated();
  Repeats own(setup, timed, settings, time_samples);
  Repeats plain(setup, timed, in_seq(settings), time_samples);
  while (own.wants_more()) {
    own.run_one("profiling", make, note);
    if (profile.infers_saving && plain.wants_more())
      plain.run_one("profiling mode seq", make, [](const auto&, const auto&) {});
  }
  if (profile.infers_saving)
    infer_saving(own.costs, plain.costs, static_cast<double>(own.committed) * plain.per_event());
  if (mode_info(settings.mode).undo == ModeInfo::Undo::forgetful)  // its saving is outside any call
    count_as_wasted(own.costs.phases, Phase::saving, events);
  if (own.costs.samples < fewest_time_samples) profile.flags.push_back(flag::few_samples);
  for (const auto& [flag, repeats] : flags) {
    if (2 * repeats >= own.passes) profile.flags.push_back(flag);
  }
  profile.nanoseconds = std::move(own.costs);
  profile.repeats = own.passes;
  profile.committed = own.committed;
}

void take_census(const PassSetup& setup, const Outcome& timed, Profile& profile) {
  const Footprint& model = setup.config.needs;
  Settings settings = setup.provision.settings;
  Activity activity;
  std::optional<MemberStudy> members;  // it needs a State, which a ROSS program has not
  if (!setup.config.program)
    members.emplace(setup.config.model.module.factory(), setup.model, settings, model.state_bytes,
                    activity);
  const double lp_bytes = static_cast<double>(timed.used_bytes) / model.lps;
  const double inspections = std::clamp(0x1p28 / lp_bytes, 64.0, 50'000.0);
  CensusTaker taker(settings, model, profile.kinds, members ? &*members : nullptr,
                    inspections / static_cast<double>(timed.window_events() + 1));
  settings = in_seq(settings);
  settings.extra_work = 0;
  settings.traffic = &taker;
  require_agreement(timed,
                    run_real_pass(setup, settings, "finding the critical path").report.outcome,
                    "a run in mode seq");
  profile.census = taker.finish();
  if (!members) return;
  profile.members =
      members->uses(static_cast<double>(timed.saved_bytes) /
                    static_cast<double>(std::max<std::uint64_t>(1, timed.events.processed)));
}

/// Linux drops overflows that come too fast, and some PMUs raise none.
PhaseCounts sample_count(const PassSetup& setup, const RealPass& timed, const Metric& metric,
                         const CounterPlan::Entry& entry, const Kinds& kinds) try {
  const CounterPlan& plan = *setup.provision.counters.plan;
  const std::size_t threads = setup.provision.threads.size();
  std::vector<CounterEvent> events;
  for (const std::size_t place : entry.places)
    events.push_back(plan.passes[metric.pass - 1].events[place]);
  const double each_thread = static_cast<double>(metric.total()) / static_cast<double>(threads);
  // A thread's last period is lost, so a short window needs many too.
  const double overflows = std::max(overflows_per_second * timed.report.seconds, 100.0);
  const auto period =
      std::max(shortest_period, static_cast<std::uint64_t>(each_thread / overflows)) | 1;
  if (each_thread < static_cast<double>(fewest_overflows * period))
    throw CounterError("there are too few to sample; raise --end");

  Settings settings = setup.provision.settings;
  settings.prefetch = metric.with_prefetches;
  Repeats repeats(setup, timed, settings, count_samples);
  double counted = 0;
  while (repeats.wants_more()) {
    repeats.run_one(
        "sampling " + metric.name,
        [&](const Settings&) {
          return CountSampling(kinds, threads, *plan.backend, events, period);
        },
        [&](const CountSampling& sampling, const RealPass&) { counted += sampling.counted(); });
    const double sampled = repeats.costs.phases.total();
    if (counted == 0 || std::abs(sampled - counted) > counted / 10) {
      throw CounterError(fmt::format("the samples stand for {:.0f}, but the counter read {:.0f}",
                                     sampled, counted));
    }
  }
  PhaseCounts found{.metric = metric.name, .samples = repeats.costs.samples};
  found.counts.add(repeats.costs.phases, repeats.per_event());
  return found;
} catch (const CounterError& error) {
  return {.metric = metric.name, .reason = error.what()};
}

}  // namespace

Profile run_profiled_passes(const PassSetup& setup, const RealPass& timed) {
  const Muted muted;
  Profile profile;
  profile.kinds = setup.config.program ? setup.config.program->kinds()
                                       : setup.config.model.module.factory().kinds();
  sample_time(setup, timed, profile);
  take_census(setup, timed.report.outcome, profile);
  return profile;
}

std::vector<PhaseCounts> sample_counts(const PassSetup& setup, const RealPass& timed,
                                       std::span<const Metric> metrics, const Kinds& kinds) {
  const Muted muted;
  std::vector<PhaseCounts> all;
  for (std::size_t i = 0; i < metrics.size(); ++i) {
    const StandardMetric* known = find_standard(metrics[i].name);
    if (metrics[i].counted() &&
        (known == nullptr || known->is_main || known->name == standard::instructions))
      all.push_back(
          sample_count(setup, timed, metrics[i], setup.provision.counters.plan->entries[i], kinds));
  }
  return all;
}

std::vector<PhaseCounts> modelled_counts(const ModelledPass& pass) {
  std::vector<PhaseCounts> all;
  if (pass.window_events == 0) return all;
  for (const Metric& metric : pass.metrics) {
    const StandardMetric* known = find_standard(metric.name);
    if (known == nullptr || !known->is_main) continue;
    ByPhase& counts = all.emplace_back(PhaseCounts{metric.name}).counts;
    counts.add(metric.by_phase, 1 / static_cast<double>(pass.window_events));
    for (const Phase phase : {Phase::handler, Phase::saving})
      count_as_wasted(counts, phase, pass.outcome.events);
  }
  return all;
}

}  // namespace tw
