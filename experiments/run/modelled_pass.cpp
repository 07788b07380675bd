#include "experiments/run/modelled_pass.hpp"

#include <pthread.h>

#include <algorithm>
#include <optional>

#include "base/standard_output.hpp"
#include "counters/model/code_costs.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/stretches.hpp"
#include "ross/program.hpp"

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

ModelledPass model_once(const PassSetup& setup, const ModuleFile& traced, const Outcome& timed,
                        Settings settings) {
  const RunConfig& config = setup.config;
  const Clock::time_point start = Clock::now();
  Machine machine = setup.provision.counters.machine.value();
  const bool huge_pages = setup.provision.models_huge_pages;
  settings.huge_page_bytes = huge_pages ? traced_huge_page(machine) : 0;
  if (huge_pages) machine.page_bytes = machine.huge_page_bytes.value();
  CacheModel caches(machine, cores_for(machine, config), config.page_placement);
  exempt_stack(caches);
  const Module module(traced);
  const std::vector<DirectCall> calls = calls_in(traced);
  const CodeCosts code(
      traced, calls, module.base(), machine.core,
      config.program ? &config.program->builds().image(ross::Build::traced).file() : nullptr);
  const std::optional<double> stretch = first_stretch(setup, timed);
  ProgressHooks hooks(setup.progress_of("modelling caches",
                                        stretch ? settings.warmup + 3 * *stretch : settings.end));
  const DriverSetup driving{setup.topology, setup.provision.threads, hooks,
                            setup.control.interrupt};
  module.tracer().tells_phases = config.profiles;
  AccessQueue queue(caches, module.tracer(), code.costs(), helper_beside(driving));
  ModelledPass pass{
      .metrics = {}, .window_events = timed.window_events(), .page_bytes = machine.page_bytes};
  HookSwitch hook_switch(traced, calls, module.base());
  StretchSchedule schedule(queue, hook_switch, settings, stretch, pass);
  settings.observer = &schedule;
  const auto simulation = module.factory().create(config.prepared_for(module), settings);
  const Outcome outcome = run_interleaved(*simulation, schedule, driving).outcome;
  if (!pass.is_partial) require_agreement(timed, pass.outcome = outcome, "the traced pass");
  pass.substitutions =
      substitutions(pass.is_partial ? timed : outcome, settings, module.factory().info());
  for (Metric& metric : pass.metrics) flag_modelled(metric, pass);
  if (pass.is_partial) scale_up(pass);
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

ModelledPass run_modelled_pass(const PassSetup& setup, const ModuleFile& traced,
                               const Outcome& timed) {
  const Muted muted;
  return guarded_if_needed(setup.provision.settings, [&](const Settings& settings) {
    return model_once(setup, traced, timed, settings);
  });
}

}  // namespace tw
