#include "sim/drivers/interleaved.hpp"

#include <algorithm>
#include <numeric>

#include "base/errors.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

void check_interrupt(const DriverSetup& setup) {
  if (setup.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
}

/// Steps the `live` PEs to the edge of the stage, and drops those that are done. If one fails, it
/// drops them all.
void run_to_edge(Simulation& simulation, Schedule& schedule, std::vector<PeId>& live,
                 const DriverSetup& setup, StepWatcher* watcher) {
  const auto is_at_edge = [&](PeId pe) { return simulation.is_at_edge(pe); };
  for (unsigned turn = 1; !std::ranges::all_of(live, is_at_edge); ++turn) {
    check_interrupt(setup);
    const auto [pe, step] = schedule.step(simulation, live);
    if (watcher != nullptr) watcher->stepped(pe);
    if (step == Step::failed || schedule.has_seen_enough()) live.clear();
    if (step == Step::done) std::erase(live, pe);
    if (turn % steps_per_progress == 0) setup.hooks.progress(simulation.gvt(pe));
  }
}

void pass_edge(Simulation& simulation) {
  for (PeId pe = 0; pe < simulation.pes(); ++pe) simulation.pass_edge(pe);
}

}  // namespace

std::pair<PeId, Step> SeededSchedule::step(Simulation& simulation, std::span<const PeId> live) {
  if (steps_left_-- == 0) {
    for (unsigned& slowness : slowness_) slowness = 1U << random_() % 5;
    steps_left_ = random_() % (256 * slowness_.size());
  }
  while (true) {
    const PeId pe = live[random_() % live.size()];
    if (random_() % slowness_[pe] == 0) return {pe, simulation.step(pe)};
  }
}

DriverReport run_interleaved(Simulation& simulation, Schedule& schedule, const DriverSetup& setup) {
  const ScopedBinding binding(setup.topology, setup.threads.front());
  Watchdog watchdog(Watchdog::order_if(simulation.runs_ahead()));
  for (PeId pe = 0; pe < simulation.pes(); ++pe) {
    schedule.set_up(simulation, pe, watchdog.activity(), setup.interrupt);
    check_interrupt(setup);
  }
  std::vector<PeId> live(simulation.pes());
  std::iota(live.begin(), live.end(), 0);
  auto watcher = setup.hooks.watch(0, simulation, watchdog.activity());
  run_to_edge(simulation, schedule, live, setup, watcher.get());
  pass_edge(simulation);
  schedule.open_window(simulation, live);

  setup.hooks.prepare(0);
  setup.hooks.start(0);
  const Clock::time_point start = Clock::now();
  try {
    run_to_edge(simulation, schedule, live, setup, watcher.get());
  } catch (...) {
    setup.hooks.stop(0);
    throw;
  }
  const std::chrono::duration<double> elapsed = Clock::now() - start;
  setup.hooks.stop(0);

  pass_edge(simulation);
  if (!schedule.has_seen_enough()) schedule.close_window(simulation, live);
  if (schedule.has_seen_enough()) return {};
  run_to_edge(simulation, schedule, live, setup, watcher.get());
  watcher.reset();
  ThreadReport report;
  report.end_pe = simulation.pes();
  report.read_back(setup.topology, simulation);
  return {elapsed.count(), {report}, simulation.finish()};
}

}  // namespace tw
