#include "experiments/run/pool_advice.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>

#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "sim/drivers/driver.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

struct Population {
  std::uint64_t most;
  std::string until;  // empty if that is for the whole run
};

Population population_of(const PassSetup& setup) try {
  const Muted muted;
  Settings settings = setup.provision.settings;
  settings.pes = 1;
  settings.pe_of = {};
  settings.mode = "none";
  settings.classic = Switches::as_tuned();
  settings.warmup = settings.cooldown = 0;
  const Module module(ModuleFile(setup.config.model.file_of({settings.mode, true})));
  const auto simulation = module.factory().create(setup.config.parameters, settings);
  Watchdog watchdog(Watchdog::Order::sequential);
  simulation->set_up(0, watchdog.activity(), std::atomic<bool>(false));
  simulation->pass_edge(0);
  const auto deadline = Clock::now() + std::chrono::seconds(2);
  Step step = Step::worked;
  while (step != Step::done && step != Step::failed && Clock::now() < deadline)
    step = simulation->step(0);
  return {simulation->finish().pending_peak,
          step == Step::done ? "" : " up to time " + number_text(simulation->gvt(0))};
} catch (const std::exception&) {  // a later failure, which the user meets once the pool will do
  return {0, " so far"};
}

}  // namespace

std::string pool_advice(const PoolTooSmall& error, const PassSetup& setup) {
  const Population population = population_of(setup);
  const std::uint64_t pending = std::max(error.pending, population.most);
  const std::uint64_t enough =
      pending + pending / 8 + 64ULL * setup.config.settings.pes;  // with room to run ahead
  return fmt::format(
      "a pool of {} is too small for the {} pending events{}; use at least --buffers {}, which in "
      "this mode is {}K",
      counted(error.buffers, "buffer"), pending, population.until, enough,
      (enough * error.buffer_bytes + 1023) / 1024);
}

}  // namespace tw
