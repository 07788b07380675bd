#include "experiments/run/caveats.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "counters/model/causes.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/timed_pass.hpp"
#include "sim/core/types.hpp"

namespace tw {
namespace {

constexpr double much = 0.1;  // of a count or a time
constexpr double shortest_window = 0.05;
constexpr double negligible_rate =
    0.01;  // an event; nothing is said of how such a count came about

// Assumed, for the flag `cold` alone: Linux clears new memory at no more than 4 KiB a microsecond.
constexpr double seconds_per_faulted_byte = 1e-6 / 4096;

bool is_much(double part, double whole) { return part > much * whole; }

/// The memory that the window was the first to use. The kernel knows its own, and page faults also
/// show what a model takes from the heap.
double fresh_bytes(const RealPass& pass) {
  return static_cast<double>(
      std::max(pass.report.outcome.fresh_bytes, pass.conditions.page_faults * small_page_size()));
}

/// Hardware does not say why it missed. But each new line and each new page must miss once.
double first_touches(const Metric& metric, const RealPass& pass, const Settings& settings) {
  const StandardMetric* known = find_standard(metric.name);
  switch (known != nullptr ? known->first_touch : StandardMetric::nothing) {
    case StandardMetric::each_line:
      return fresh_bytes(pass) / line_bytes;
    case StandardMetric::each_page:
      return std::max(static_cast<double>(pass.conditions.page_faults),
                      fresh_bytes(pass) / static_cast<double>(page_bytes_of(settings)));
    case StandardMetric::each_fault:
      return static_cast<double>(metric.total());
    default:
      return 0;
  }
}

double first_touches(const Metric& modelled) {
  return static_cast<double>(
      modelled.by_cause[static_cast<std::size_t>(Cause::first_touch)].second);
}

bool is_negligible(const Metric& metric, const Outcome& outcome) {
  return static_cast<double>(metric.total()) <
         negligible_rate * static_cast<double>(outcome.window_events());
}

/// Whether the rates in the halves of the window differ by over 5%, and by more than chance would
/// make them. A slow drift moves the mean of a window twice as long by about as much. First touches
/// do not go on in that way, and have a flag of their own, so they may be left out.
bool drifts(const Metric& metric, const ModelledPass& pass, bool with_first_touches) {
  const auto half = std::ranges::find(pass.first_half, metric.name, &Metric::name);
  const auto warm = [&](const Metric& of) {
    return static_cast<double>(of.total()) - (with_first_touches ? 0 : first_touches(of));
  };
  const double total = warm(metric);
  const double share = static_cast<double>(pass.first_half_events) /
                       static_cast<double>(pass.outcome.window_events());
  if (half == pass.first_half.end() || !(share > 0 && share < 1)) return false;
  const double excess = std::abs(warm(*half) - share * total);
  const double variance = total * share * (1 - share);
  return excess > 0.05 * variance && excess > 4 * std::sqrt(variance);
}

void add_flags(const std::vector<Caveat>& caveats, Metric& metric) {
  for (const Caveat& caveat : caveats) metric.flags.push_back(caveat.kind);
}

/// Rounded up to two digits. It aims at three times the least, since a short run is a slow one.
std::string end_for_longer_window(double end, double seconds) {
  const double wanted = std::min(1e15, end * 3 * shortest_window / std::max(seconds, 1e-6));
  const double unit = std::pow(10, std::floor(std::log10(wanted)) - 1);
  return number_text(rounded(std::ceil(wanted / unit) * unit, 2));
}

}  // namespace

std::string Caveat::warning() const { return in_words(kind) + ": " + text; }

std::vector<Caveat> substitutions(const Outcome& outcome, const Settings& settings,
                                  const ModelInfo& model, bool placement_refused) {
  std::vector<Caveat> found;
  if (settings.guarded) {
    found.push_back(
        {flag::guarded,
         "a handler's exception was rolled back, so the pass started again and copied the state "
         "before each event; its speed and misses are not those of pure reverse computation"});
  }
  if (outcome.has_copied) {
    found.push_back(
        {flag::copied, fmt::format("mode {} fell back to copying for code that rcc cannot follow; "
                                   "rcc --explain names the lines",
                                   settings.mode)});
  }
  if (settings.only_pool_bounds_optimism() && outcome.unbounded_pes != settings.pes) {
    found.push_back({flag::optimism_changed,
                     fmt::format("nearly all work of {} was rolled back, so --optimism became "
                                 "adaptive there; fewer --buffers may avoid that",
                                 counted(settings.pes - outcome.unbounded_pes, "PE"))});
  }
  if (placement_refused) {
    found.push_back({flag::placement_refused,
                     "Linux refused --page-placement, so the pass has first-touch; a container "
                     "needs CAP_SYS_NICE for it"});
  }
  if (!model.is_optimised) {
    found.push_back({flag::unoptimised,
                     "the model and its kernel were compiled without optimisation; build them "
                     "with -DCMAKE_BUILD_TYPE=Release"});
  }
  return found;
}

std::vector<Caveat> disturbances(const RealPass& pass, const Settings& settings) {
  const Conditions& conditions = pass.conditions;
  const std::size_t threads = pass.report.threads.size();
  std::vector<Caveat> found;
  if (threads > pass.cores) {
    found.push_back({flag::shared_core,
                     fmt::format("{} threads ran on {}, so some shared a core's caches and TLBs; "
                                 "use fewer --procs, or --pin one CPU of each core",
                                 threads, counted(pass.cores, "core"))});
  }
  // The clocks are read one after another, which a window of microseconds would show.
  const bool lost_time = is_much(1 - conditions.cpu_share, 1) &&
                         (1 - conditions.cpu_share) * pass.report.seconds > 1e-3;
  if (conditions.suspended) {
    found.push_back(
        {flag::suspended, "the run was stopped and continued while it was measured; run it again"});
  } else if (lost_time) {
    found.push_back(
        {flag::lost_cpu,
         fmt::format("a thread was on its CPU for only {:.0f}% of the window; stop other "
                     "programs, or --pin CPUs that are idle",
                     100 * conditions.cpu_share)});
  }
  if (conditions.others_seconds >
      std::max(0.5 * conditions.watched_seconds, conditions.others_error)) {
    found.push_back({flag::shared_node,
                     fmt::format("other programs kept {:.1f} CPUs of this machine busy, and shared "
                                 "its caches and memory; use an idle one",
                                 conditions.others_seconds / conditions.watched_seconds)});
  }
  const std::uint64_t used = pass.report.outcome.used_bytes;
  if (settings.huge_page_bytes != 0 && pass.huge_page_bytes.value_or(used) < used / 2) {
    found.push_back({flag::few_huge_pages,
                     fmt::format("Linux gave huge pages to only {} of {}; use --huge-pages off for "
                                 "every run that you compare",
                                 bytes_text(*pass.huge_page_bytes), bytes_text(used))});
  }
  return found;
}

std::vector<Caveat> timing_caveats(const TimedPass& pass, const Settings& settings) {
  const DriverReport& report = pass.report;
  std::vector<Caveat> found;
  if (pass.measured_seconds < shortest_window) {
    found.push_back(
        {flag::short_window,
         report.outcome.window_events() == 0
             ? "no event was timed; raise --end, or lower --warmup"
             : fmt::format("{:.2g} ms were timed, and a steady rate needs {} ms; use --end {}",
                           1000 * pass.measured_seconds, 1000 * shortest_window,
                           end_for_longer_window(settings.end, pass.measured_seconds))});
  }
  const std::uint64_t faults = pass.conditions.page_faults;
  const auto page_bytes = static_cast<double>(page_bytes_of(settings));
  const double faulted = std::min(static_cast<double>(faults) * page_bytes, fresh_bytes(pass));
  const double lost = std::max(faulted * seconds_per_faulted_byte,
                               static_cast<double>(faults) * pass.conditions.seconds_per_fault);
  if (is_much(lost, report.seconds * static_cast<double>(report.threads.size()))) {
    found.push_back(
        {flag::cold,
         fmt::format("{} took much of the timed window; {}", counted(faults, "page fault"),
                     settings.warmup == 0 ? "add --warmup 25%" : "raise --end")});
  }
  return found;
}

void flag_measured(Metric& metric, const RealPass& pass, const Settings& settings) {
  if (!metric.counted()) return;
  const auto total = static_cast<double>(metric.total());
  if (!is_negligible(metric, pass.report.outcome) && total != 0 &&
      is_much(first_touches(metric, pass, settings), total))
    metric.flags.push_back(flag::cold);
  if (metric.coverage.omits(Coverage::stores)) metric.flags.push_back(flag::omits_stores);
  add_flags(pass.substitutions, metric);
  add_flags(disturbances(pass, settings), metric);
}

std::optional<std::string_view> unsteadiness(const Metric& metric, const ModelledPass& pass) {
  if (metric.by_cause.empty() || is_negligible(metric, pass.outcome)) return std::nullopt;
  const bool is_cold = is_much(first_touches(metric), static_cast<double>(metric.total()));
  // After events that were not followed, a first touch may stand for a miss of another cause. The
  // sum is then right if it is steady.
  if (pass.is_partial ? !drifts(metric, pass, true) : !is_cold && !drifts(metric, pass, false))
    return std::nullopt;
  return is_cold ? flag::cold : flag::drifting;
}

void flag_modelled(Metric& metric, const ModelledPass& pass) {
  if (metric.by_cause.empty()) return;
  add_flags(pass.substitutions, metric);
  if (const auto flag = unsteadiness(metric, pass)) metric.flags.push_back(*flag);
}

}  // namespace tw
