#include "tests/support/rig.hpp"

#include <algorithm>
#include <sstream>

#include "sim/drivers/threads.hpp"

namespace tw::test {
namespace {

const std::atomic<bool> never{false};

const Topology& host() {
  static const Topology topology = Topology::host();
  return topology;
}

template <class Drive>
Outcome simulate(const RunConfig& config, unsigned threads, Drive drive) {
  Settings settings = config.settings;
  settings.memory_limit = config.memory_limit.value_or(unlimited);
  const auto simulation = config.model.module.factory().create(config.parameters, settings);
  ThreadHooks hooks;
  const std::vector<std::vector<unsigned>> plan(threads, ids_of(host().cpus()));
  return drive(*simulation, DriverSetup{host(), plan, hooks, never}).outcome;
}

}  // namespace

RunConfig configure(const std::string& words) {
  std::istringstream in(words);
  RunRequest request;
  std::string& model = request.options["model"];
  in >> model;
  for (std::string word; in >> word;) {
    if (word.starts_with("--")) {
      const std::size_t equals = word.find('=');
      request.options[word.substr(2, equals - 2)] = word.substr(equals + 1);
    } else {
      request.assignments.push_back(word);
    }
  }
  if (!request.options.contains("cooldown")) request.options.try_emplace("warmup", "0");
  static const Catalog own(TEST_MODELS);
  static const Catalog built_in = Catalog::built_in();
  const bool is_own = std::count(own.names().begin(), own.names().end(), model) != 0;
  return resolve(request, is_own ? own : built_in);
}

Outcome interleave(const RunConfig& config, Schedule& schedule) {
  return simulate(config, 1, [&](Simulation& simulation, const DriverSetup& setup) {
    return run_interleaved(simulation, schedule, setup);
  });
}

Outcome interleave(const RunConfig& config, std::uint64_t seed) {
  SeededSchedule schedule(config.settings.pes, seed);
  return interleave(config, schedule);
}

Outcome race(const RunConfig& config, unsigned threads) {
  return simulate(config, threads, run_on_threads);
}

Outcome sequential(RunConfig config) {
  config.settings.mode = "seq";
  config.settings.classic.reset();
  config.settings.pes = 1;
  config.memory_limit.reset();
  return interleave(config);
}

RunResult experiment(const std::string& words) {
  return run(configure(words + " --min-time=0"), host(), {never, {}, {}});
}

PassSetup pass_setup(const RunConfig& config, const RunControl& control) {
  return {config, host(), control, Provisioner(host()).provide(config),
          config.model.module.factory().prepare(config.parameters)};
}

std::string fate_of(RunConfig config, std::uint64_t seed, int& restarts) {
  try {
    return std::to_string(interleave(config, seed).digest);
  } catch (const NeedsGuard&) {
    ++restarts;
    config.settings.guarded = true;
    return fate_of(config, seed, restarts);
  } catch (const RunError& error) {
    return error.what();
  }
}

std::vector<std::string> rollback_modes() {
  std::vector<std::string> names;
  for (const std::string_view mode : configure("storm").model.info.modes) {
    if (mode_info(mode).can_roll_back()) names.emplace_back(mode);
  }
  return names;
}

std::string classic_switches(Chooser& choose) {
  std::string words = " --kernel=classic";
  words += choose({" --pool=lifo", " --pool=fifo"});
  words += choose({" --state-in=history", " --state-in=event"});
  words += choose({" --mail=copy", " --mail=sender", " --mail=receiver"});
  words += choose({" --fossils=batch", " --fossils=on-the-fly"});
  words += choose({" --optimism=adaptive", " --optimism=memory"});
  words += choose({" --pending=compact", " --pending=linked"});
  return words;
}

std::uint64_t most_pending(RunConfig config) {
  config.settings.mode = "none";
  config.settings.classic = Switches::as_tuned();
  config.settings.undo_share = 0;
  config.settings.pes = 1;
  config.memory_limit.reset();
  return interleave(config).pending_peak;
}

testing::AssertionResult agrees(const Outcome& found, const Outcome& expected) {
  const EventCounts& events = found.events;
  if (events.committed != expected.events.committed) {
    return testing::AssertionFailure()
           << "committed " << events.committed << " and not " << expected.events.committed;
  }
  if (found.digest != expected.digest) return testing::AssertionFailure() << "the digests differ";
  if (events.processed != events.committed + events.rolled_back) {
    return testing::AssertionFailure() << "processed is not committed + rolled back";
  }
  return testing::AssertionSuccess();
}

std::pair<PeId, Step> OneSlowPe::step(Simulation& simulation, std::span<const PeId> live) {
  while (true) {
    const PeId pe = live[random_() % live.size()];
    if (pe != slow_ || random_() % slowness_ == 0) return {pe, simulation.step(pe)};
  }
}

std::pair<PeId, Step> Bursts::step(Simulation& simulation, std::span<const PeId> live) {
  if (left_-- == 0 || std::find(live.begin(), live.end(), pe_) == live.end()) {
    pe_ = live[random_() % live.size()];
    left_ = random_() % longest_;
  }
  return {pe_, simulation.step(pe_)};
}

}  // namespace tw::test
