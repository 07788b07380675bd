#include "experiments/run/stretches.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace tw {
namespace {

// Events in the first stretch. They must reach every LP, and fill every PE's history.
constexpr double fewest_events = 200'000;
constexpr double events_for_each_lp = 16;
constexpr double events_for_each_pe = 8192;

// No stretch begins that would take the pass beyond this, which is a few seconds of work.
constexpr std::uint64_t most_accesses = 400'000'000;

EventCounts counts_of(const Simulation& simulation) {
  EventCounts counts;
  for (PeId pe = 0; pe < simulation.pes(); ++pe) counts += simulation.counts(pe);
  return counts;
}

/// The parts add up to `cycles` on each PE, so one that ends early waits. Rollback is the time that
/// undoing took, and the share of all other time but waiting that went into events that were
/// undone.
Parts time_of(const CacheModel& caches, std::uint64_t cycles, const EventCounts& events) {
  TimeParts sums{};
  for (unsigned pe = 0; pe < caches.processors(); ++pe)
    std::ranges::transform(sums, caches.spent(pe), sums.begin(), std::plus());
  const double wasted = static_cast<double>(events.rolled_back) /
                        static_cast<double>(std::max<std::uint64_t>(1, events.processed));
  Parts parts;
  std::uint64_t rest = cycles * caches.processors();
  for (std::size_t part = 0; part + 1 < sums.size(); ++part) {
    if (static_cast<TimePart>(part) != TimePart::rollback) {
      const auto undone = static_cast<Ticks>(wasted * static_cast<double>(sums[part]));
      sums[part] -= undone;
      sums.of(TimePart::rollback) += undone;
    }
    rest -= parts.emplace_back(time_part_names[part], sums[part] / ticks_per_cycle).second;
  }
  parts.emplace_back(time_part_names.back(), rest);
  return parts;
}

/// Scales the parts of a whole one after another, so that they add up to the scaled whole.
class Scaler {
 public:
  explicit Scaler(double factor) : factor_(factor) {}

  void operator()(std::uint64_t& part) {
    sum_ += part;
    const std::uint64_t scaled = std::llround(factor_ * static_cast<double>(sum_));
    part = scaled - std::exchange(scaled_, scaled);
  }

  void operator()(Parts& parts) {
    for (auto& [name, part] : parts) (*this)(part);
  }

 private:
  double factor_;
  std::uint64_t sum_ = 0;
  std::uint64_t scaled_ = 0;
};

}  // namespace

std::optional<double> first_stretch(const PassSetup& setup, const Outcome& timed) {
  const Settings& settings = setup.provision.settings;
  // The classic kernel's pool may take all of the warm-up to come round.
  if (!setup.config.window_is_automatic || settings.classic) return std::nullopt;
  const double events = std::max(
      {fewest_events, events_for_each_lp * setup.lps(), events_for_each_pe * settings.pes});
  const auto all = static_cast<double>(timed.window_events());
  // Such a window was widened, since the events are bunched in a part of it.
  if (all <= 2 * events || settings.warmup == 0) return std::nullopt;
  return (settings.window_end() - settings.warmup) * events / all;
}

StretchSchedule::StretchSchedule(AccessQueue& queue, HookSwitch& hooks, const Settings& settings,
                                 std::optional<double> length, ModelledPass& pass)
    : FewestCycles(queue, hooks, length ? std::max(0.0, settings.warmup - *length) : 0),
      queue_(queue),
      settings_(settings),
      first_length_(length),
      pass_(pass) {
  pass.is_partial = length.has_value();
}

void StretchSchedule::open_window(const Simulation& simulation, std::span<const PeId> live) {
  begin(settings_.warmup, first_length_.value_or(settings_.end), simulation, live);
}

std::pair<PeId, Step> StretchSchedule::step(Simulation& simulation, std::span<const PeId> live) {
  const auto stepped = FewestCycles::step(simulation, live);
  if (!before_) return stepped;
  const double gvt = simulation.gvt(stepped.first);
  if (pass_.first_half.empty() && gvt >= (pass_.from + pass_.until) / 2) {
    pass_.first_half = queue_.settled().metrics();
    pass_.first_half_events = in_stretch(simulation).committed;
  }
  if (gvt < pass_.until || gvt >= settings_.window_end()) return stepped;
  const double length = pass_.until - pass_.from;
  pass_.until = gvt;
  take_counts(simulation);
  has_seen_enough_ = !should_go_on();
  if (!has_seen_enough_) begin(gvt, 2 * length, simulation, live);
  return stepped;
}

void StretchSchedule::close_window(const Simulation& simulation, std::span<const PeId> live) {
  pass_.until = settings_.window_end();
  take_counts(simulation);
  before_.reset();
  has_seen_enough_ = pass_.is_partial;
  FewestCycles::close_window(simulation, live);
}

void StretchSchedule::begin(double from, double length, const Simulation& simulation,
                            std::span<const PeId> live) {
  restart(live);
  pass_.from = from;
  pass_.until = std::min(from + length, settings_.window_end());
  pass_.first_half.clear();
  before_ = counts_of(simulation);
  accesses_before_ = queue_.accesses();
}

void StretchSchedule::take_counts(const Simulation& simulation) {
  const CacheModel& caches = queue_.settled();
  pass_.metrics = caches.metrics();
  pass_.cycles = 0;
  for (PeId pe = 0; pe < simulation.pes(); ++pe) {
    const Ticks ticks = caches.now(pe) - restarted();
    pass_.cycles = std::max(pass_.cycles, (ticks + ticks_per_cycle - 1) / ticks_per_cycle);
  }
  pass_.outcome.events = in_stretch(simulation);
  pass_.time = time_of(caches, pass_.cycles, pass_.outcome.events);
}

/// A stretch with far too few events fell into a lull of the model.
bool StretchSchedule::should_go_on() const {
  if (static_cast<double>(pass_.outcome.events.committed) < fewest_events / 2) return true;
  const std::uint64_t next = 2 * (queue_.accesses() - accesses_before_);
  const bool has_room = settings_.window_end() - pass_.until >= pass_.until - pass_.from;
  return has_room && queue_.accesses() + next <= most_accesses &&
         std::ranges::any_of(pass_.metrics, [&](const Metric& metric) {
           return unsteadiness(metric, pass_).has_value();
         });
}

/// Events that have run and are not undone count as committed, as they nearly all will be.
EventCounts StretchSchedule::in_stretch(const Simulation& simulation) const {
  EventCounts counts = counts_of(simulation);
  counts -= *before_;
  counts.committed = counts.processed - std::min(counts.processed, counts.rolled_back);
  return counts;
}

void scale_up(ModelledPass& pass) {
  const double factor =
      static_cast<double>(pass.window_events) /
      static_cast<double>(std::max<std::uint64_t>(1, pass.outcome.events.committed));
  for (Metric& metric : pass.metrics) {
    std::ranges::for_each(metric.counts, Scaler(factor));
    for (Parts* parts : {&metric.by_structure, &metric.by_cause}) Scaler{factor}(*parts);
    for (auto* part : {&metric.waiting, &metric.hidden}) {
      if (*part) Scaler{factor}(**part);
    }
    metric.by_phase.add(ByPhase(metric.by_phase), factor - 1);
  }
  Scaler{factor}(pass.cycles);
  Scaler{factor}(pass.time);
}

}  // namespace tw
