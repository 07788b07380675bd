// twstudy-textbook MODEL END [NAME=VALUE]...
// Runs the baseline, and prints the keys of a record that scripts/bench compares.
#include "bench/textbook.hpp"

#include <fmt/format.h>

#include <chrono>
#include <span>

#include "base/errors.hpp"
#include "experiments/config/options.hpp"
#include "sim/drivers/driver.hpp"
#include "sim/models/atm.hpp"
#include "sim/models/pcs.hpp"
#include "sim/models/phold.hpp"
#include "sim/module/factory.hpp"

namespace tw {
namespace {

template <Model M>
void measure(const RunConfig& config) {
  const Topology topology = Topology::host();
  const ScopedBinding pinned(topology, plan_threads(topology.cpus(), {}, 1, 1).front());
  Textbook<M> loop(*prepared_model<M>(config.parameters), config.settings);
  const Clock::time_point start = Clock::now();
  const std::uint64_t events = loop.run();
  const std::chrono::duration<double> elapsed = Clock::now() - start;
  fmt::print(R"({{"events":{{"committed":{}}},"digest":"{:016x}","timing":{{"event_rate":{}}}}})"
             "\n",
             events, loop.digest(), static_cast<double>(events) / elapsed.count());
}

void run(std::span<char*> arguments) {
  if (arguments.size() < 2) throw InputError("usage: twstudy-textbook MODEL END [NAME=VALUE]...");
  const RunConfig config = resolve(
      {{{"model", arguments[0]}, {"end", arguments[1]}}, {arguments.begin() + 2, arguments.end()}},
      Catalog::built_in());
  if (config.model.name == "atm") return measure<models::Atm>(config);
  if (config.model.name == "pcs") return measure<models::Pcs>(config);
  if (config.model.name == "phold") return measure<models::Phold>(config);
  throw InputError("the baseline has no model " + config.model.name);
}

}  // namespace
}  // namespace tw

int main(int argc, char** argv) {
  try {
    tw::run({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "twstudy-textbook: %s\n", error.what());
    return 2;
  }
}
