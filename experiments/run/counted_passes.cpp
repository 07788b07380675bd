#include "experiments/run/counted_passes.hpp"

#include <fmt/format.h>

#include <latch>
#include <thread>

#include "base/standard_output.hpp"
#include "experiments/run/caveats.hpp"

namespace tw {

void try_counters(const Provision& provision) {
  const CounterPlan& plan = *provision.counters.plan;
  const auto count = static_cast<unsigned>(provision.threads.size());
  for (unsigned number = 1; number <= plan.passes.size(); ++number) {
    PassCounters counters(plan, number, count);
    std::vector<std::string> failures(count);
    std::latch all_open(count);
    const auto open_and_close = [&](unsigned thread) {
      failures[thread] = counters.prepare(thread);
      all_open.arrive_and_wait();
      counters.close(thread);
    };
    {
      std::vector<std::jthread> others;
      for (unsigned thread = 1; thread < count; ++thread)
        others.emplace_back(open_and_close, thread);
      open_and_close(0);
    }
    for (const std::string& failure : failures) {
      if (!failure.empty()) throw CounterError(failure);
    }
  }
}

HardwareCounts run_counted_passes(const PassSetup& setup, const RealPass& timed) {
  const Muted muted;
  const CounterPlan& plan = *setup.provision.counters.plan;
  HardwareCounts counts{plan.metrics()};
  for (unsigned number = 1; number <= plan.passes.size(); ++number) {
    Settings settings = setup.provision.settings;
    settings.prefetch = settings.prefetch && plan.passes[number - 1].may_prefetch;
    const std::string name = fmt::format("counting, {} of {}", number, plan.passes.size());
    const RealPass pass = guarded_if_needed(settings, [&](const Settings& tried) {
      PassCounters counters(plan, number, setup.provision.threads.size());
      RealPass counted = run_real_pass(setup, tried, name, &counters);
      counters.add_to(counts.metrics);
      return counted;
    });
    require_agreement(timed.report.outcome, pass.report.outcome, "a counting pass");
    if (pass.report.threads.size() != timed.report.threads.size())
      throw RunError("OpenMP started a different number of threads for each pass; use fewer PEs");
    for (Metric& metric : counts.metrics) {
      if (metric.pass != number) continue;
      metric.with_prefetches = settings.prefetch;
      flag_measured(metric, pass, settings);
    }
    counts.passes.push_back({pass.report.seconds, pass.report.outcome.events, settings.prefetch});
    std::ranges::copy(pass.substitutions, std::back_inserter(counts.substitutions));
  }
  check_readings(plan, counts.metrics);
  return counts;
}

}  // namespace tw
