#include "experiments/verify/program_trips.hpp"

#include <fmt/format.h>

#include "base/standard_output.hpp"
#include "ross/check/round_trips.hpp"
#include "ross/program.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

const char* remedy_for_program(std::string_view mode) {
  if (mode != "rc")
    return "this mode does not see what a library writes; let it write to a local variable, and "
           "copy that, or use another mode";
  return "the reverse handler must undo each draw and restore each value. Mend it, or use --mode "
         "iss, which needs none. If nothing reads that value again, run with --verify events";
}

}  // namespace

RoundTrips check_program(const RoundTripSetup& setup) {
  const Muted muted;
  const ross::Program& program = *setup.config.program;
  const Settings& asked = setup.settings;
  const Settings settings{.mode = asked.mode,
                          .end = asked.end,
                          .seed = asked.seed,
                          .period = 1,
                          .zero_delay_limit = asked.zero_delay_limit,
                          .machine_memory = asked.machine_memory};
  const std::shared_ptr<ross::World> world = program.start_world(settings);
  Watchdog watchdog(Watchdog::Order::sequential);
  ross::RoundTripper trips(world, program.builds().types(world->image()),
                           ross::kernel_in(setup.config.model.module.factory()), settings,
                           watchdog.activity());
  const Clock::time_point began = Clock::now();
  std::uint64_t checked = 0;
  const auto has_time = [&] {
    return !setup.time_limit || checked == 0 || Clock::now() - began < *setup.time_limit;
  };
  while (trips.next_time() < settings.end && checked < setup.most_events && has_time() &&
         trips.has_room()) {
    if (setup.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
    if (++checked % 4096 == 0) {
      setup.progress(
          std::max(trips.next_time() / settings.end,
                   static_cast<double>(checked) / static_cast<double>(setup.most_events)));
    }
    if (const std::string fault = trips.check_next(); !fault.empty()) {
      throw UndoFault(fmt::format("mode {} fails at event {}, {}; {}", settings.mode, checked,
                                  fault, remedy_for_program(settings.mode)));
    }
  }
  return {checked, std::min(settings.end, trips.next_time())};
}

}  // namespace tw
