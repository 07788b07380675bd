#include "experiments/run/modelled_pass.hpp"

#include <pthread.h>

#include <algorithm>
#include <functional>
#include <optional>

#include "base/standard_output.hpp"
#include "counters/model/code_costs.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/fewest_cycles.hpp"

namespace tw {
namespace {

/// All PEs borrow one thread's stack here, where real ones would each keep their own in L1.
void exempt_stack(CacheModel& caches) {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) throw std::bad_alloc();
  void* low = nullptr;
  std::size_t bytes = 0;
  pthread_attr_getstack(&attributes, &low, &bytes);
  pthread_attr_destroy(&attributes);
  // Under `ulimit -s unlimited` the stack is said to reach down to the heap, which then grows.
  const std::size_t excess = bytes - std::min<std::size_t>(bytes, 64 << 20);
  caches.exempt(reinterpret_cast<std::uintptr_t>(low) + excess, bytes - excess);
}

/// PEs beyond the machine's cores start again at its first, each with its own L1, L2 and TLBs.
std::vector<unsigned> cores_for(const Machine& machine, const RunConfig& config) {
  const PeId pes = config.settings.pes;
  const bool scatter = config.pin.policy == Pin::Policy::scatter;
  std::vector<unsigned> cores(pes);
  for (PeId pe = 0; pe < pes; ++pe) {
    cores[pe] =
        scatter && pes < machine.cores() ? pe * machine.cores() / pes : pe % machine.cores();
  }
  return cores;
}

/// On the nearest core to the one that simulates, if the process may use another.
AccessQueue::Helper helper_beside(const DriverSetup& setup) {
  const std::vector<Cpu>& cpus = setup.topology.cpus();
  if (cpus.size() < 2 || cpu_quota().value_or(2) < 2) return {};
  const Cpu& own = *std::ranges::find(cpus, setup.threads.front().front(), &Cpu::id);
  const Cpu& nearest = *std::ranges::min_element(cpus, {}, [&](const Cpu& cpu) {
    return std::tuple(cpu.id == own.id, cpu.core == own.core, cpu.package != own.package,
                      cpu.cache != own.cache);
  });
  const bool pinned = setup.threads.front().size() == 1;
  return [&setup, ids = pinned ? std::vector{nearest.id} : ids_of(cpus)](const auto& work) {
    setup.topology.bind(ids);
    work();
  };
}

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

/// Also takes the pass's counts, when GVT has passed the middle of the window and as that closes.
class WatchedSchedule final : public FewestCycles {
 public:
  WatchedSchedule(AccessQueue& queue, const Settings& settings, ModelledPass& pass)
      : FewestCycles(queue, settings.pes),
        queue_(queue),
        middle_((settings.warmup + settings.window_end()) / 2),
        pass_(pass) {}

  void open_window(const Simulation& simulation, std::span<const PeId> live) override {
    FewestCycles::open_window(simulation, live);
    before_ = counts_of(simulation);
  }

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override {
    const auto stepped = FewestCycles::step(simulation, live);
    if (before_ && pass_.first_half.empty() && simulation.gvt(stepped.first) >= middle_) {
      const EventCounts counts = in_window(simulation);
      pass_.first_half = queue_.settled().metrics();
      pass_.first_half_events = counts.processed - counts.rolled_back;
    }
    return stepped;
  }

  void close_window(const Simulation& simulation, std::span<const PeId> live) override {
    const CacheModel& caches = queue_.settled();
    pass_.metrics = caches.metrics();
    for (PeId pe = 0; pe < simulation.pes(); ++pe) {
      const Ticks ticks = caches.now(pe) - window_began();
      pass_.cycles = std::max(pass_.cycles, (ticks + ticks_per_cycle - 1) / ticks_per_cycle);
    }
    pass_.time = time_of(caches, pass_.cycles, in_window(simulation));
    before_.reset();
    FewestCycles::close_window(simulation, live);
  }

 private:
  EventCounts in_window(const Simulation& simulation) const {
    const EventCounts counts = counts_of(simulation);
    return {.processed = counts.processed - before_->processed,
            .rolled_back = counts.rolled_back - before_->rolled_back};
  }

  AccessQueue& queue_;
  double middle_;
  ModelledPass& pass_;
  std::optional<EventCounts> before_;
};

ModelledPass model_once(const PassSetup& setup, const ModuleFile& traced, Settings settings) {
  const RunConfig& config = setup.config;
  const Clock::time_point start = Clock::now();
  Machine machine = setup.provision.counters.machine.value();
  const bool huge_pages = setup.provision.models_huge_pages;
  settings.huge_page_bytes = huge_pages ? traced_huge_page(machine) : 0;
  if (huge_pages) machine.page_bytes = machine.huge_page_bytes.value();
  CacheModel caches(machine, cores_for(machine, config), config.page_placement);
  exempt_stack(caches);
  const Module module(traced);
  const CodeCosts code(traced, module.base(), machine.core);
  ProgressHooks hooks(setup.progress_of("modelling caches", settings.end));
  const DriverSetup driving{setup.topology, setup.provision.threads, hooks,
                            setup.control.interrupt};
  module.tracer().tells_phases = config.profiles;
  AccessQueue queue(caches, module.tracer(), code.costs(), helper_beside(driving));
  ModelledPass pass{.metrics = {}, .page_bytes = machine.page_bytes};
  WatchedSchedule schedule(queue, settings, pass);
  settings.observer = &schedule;
  const auto simulation = module.factory().create(config.parameters, settings);
  pass.outcome = run_interleaved(*simulation, schedule, driving).outcome;
  pass.substitutions = substitutions(pass.outcome, settings, module.factory().info());
  pass.seconds = std::chrono::duration<double>(Clock::now() - start).count();
  return pass;
}

}  // namespace

std::uint64_t traced_huge_page(const Machine& machine) {
  return std::min(machine.huge_page_bytes.value(), AddressMap::largest_alignment);
}

std::vector<unsigned> modelled_nodes(const Machine& machine, const RunConfig& config) {
  std::vector<unsigned> nodes = cores_for(machine, config);
  for (unsigned& core : nodes) core /= machine.numa.cores_per_node;
  return nodes;
}

ModelledPass run_modelled_pass(const PassSetup& setup, const ModuleFile& traced) {
  const Muted muted;
  return guarded_if_needed(setup.provision.settings, [&](const Settings& settings) {
    return model_once(setup, traced, settings);
  });
}

}  // namespace tw
