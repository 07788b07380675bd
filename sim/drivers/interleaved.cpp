#include "sim/drivers/interleaved.hpp"

#include <numeric>

#include "sim/errors.hpp"

namespace tw {
namespace {

void check_interrupt(const DriverSetup& setup) {
  if (setup.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
}

void step_all(Simulation& simulation, Schedule& schedule, const DriverSetup& setup) {
  std::vector<PeId> live(simulation.pes());
  std::iota(live.begin(), live.end(), 0);
  for (unsigned turn = 1; !live.empty(); ++turn) {
    check_interrupt(setup);
    const auto [pe, step] = schedule.step(simulation, live);
    if (step == Step::failed) return;
    if (step == Step::done) std::erase(live, pe);
    if (turn % steps_per_progress == 0) setup.hooks.progress(simulation.gvt(pe));
  }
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
  for (PeId pe = 0; pe < simulation.pes(); ++pe) {
    schedule.set_up(simulation, pe, setup.interrupt);
    check_interrupt(setup);
  }
  setup.hooks.prepare(0);
  setup.hooks.start(0);
  const Clock::time_point start = Clock::now();
  try {
    step_all(simulation, schedule, setup);
  } catch (...) {
    setup.hooks.stop(0);
    throw;
  }
  const std::chrono::duration<double> elapsed = Clock::now() - start;
  setup.hooks.stop(0);
  const WorkerReport worker{0, simulation.pes(), setup.topology.binding(),
                            setup.topology.node_of(simulation.memory_of(0))};
  return {elapsed.count(), {worker}, simulation.finish()};
}

}  // namespace tw
