#include "experiments/run/real_pass.hpp"

#include <algorithm>
#include <set>

#include "base/standard_output.hpp"
#include "experiments/host/host.hpp"
#include "ross/program.hpp"
#include "sim/core/routing.hpp"
#include "sim/drivers/interleaved.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

/// The counters start last and stop first, so that they count none of the watching.
class MeasuringHooks final : public ProgressHooks {
 public:
  MeasuringHooks(std::function<void(double)> progress, ConditionWatch& watch,
                 PassCounters* counters, ThreadHooks& sampling)
      : ProgressHooks(std::move(progress)),
        watch_(watch),
        counters_(counters),
        sampling_(sampling) {}

  std::unique_ptr<StepWatcher> watch(unsigned thread, Simulation& simulation,
                                     Activity& activity) override {
    return sampling_.watch(thread, simulation, activity);
  }
  void prepare(unsigned thread) override {
    const std::string failure = counters_ != nullptr ? counters_->prepare(thread) : "";
    if (!failure.empty()) throw CounterError(failure);
    watch_.prepare(thread);
  }
  void start(unsigned thread) override {
    watch_.start(thread);
    sampling_.start(thread);
    if (counters_ != nullptr) counters_->start(thread);
  }
  void stop(unsigned thread) override {
    if (counters_ != nullptr) counters_->stop(thread);
    sampling_.stop(thread);
    watch_.stop(thread);
    if (counters_ != nullptr) counters_->close(thread);
  }
  void begin_wait(unsigned thread) override {
    if (counters_ != nullptr) counters_->begin_wait(thread);
  }
  void end_wait(unsigned thread, double seconds_asleep) override {
    if (seconds_asleep != 0) watch_.excuse(thread, seconds_asleep);
    if (counters_ != nullptr) counters_->end_wait(thread);
  }

 private:
  ConditionWatch& watch_;
  PassCounters* counters_;
  ThreadHooks& sampling_;
};

unsigned node_of_cpu(unsigned id, const Topology& topology) {
  return std::ranges::find(topology.cpus(), id, &Cpu::id)->node;
}

/// Sends each block of the engine's memory to the nodes that --page-placement names. Threads may
/// call it at once. The ranks of a ROSS program touch their memory on their PEs' CPUs.
class PagePlacer final : public BlockObserver {
 public:
  PagePlacer(PagePlacement placement, const Provision& provision, const Topology& topology)
      : topology_(topology), provision_(provision) {
    if (placement == PagePlacement::first_touch || topology.total_nodes() < 2) return;
    for (const std::vector<unsigned>& ids : provision.threads) {
      for (const unsigned id : ids) nodes_.push_back(node_of_cpu(id, topology));
    }
    if (placement == PagePlacement::one_node) nodes_.resize(1);
  }

  void mapped(const void* begin, std::size_t bytes) override {
    if (nodes_.empty()) return;  // first touch does the job
    const Unrouted unrouted;
    if (!topology_.spread({static_cast<const std::byte*>(begin), bytes}, nodes_))
      refused_.store(true, std::memory_order_relaxed);
  }
  void used_for(const void*, std::size_t, Structure) override {}

  void prepares_for(PeId pe) override {
    topology_.bind(
        provision_.threads[block_of(pe, provision_.settings.pes, provision_.threads.size())]);
  }

  bool was_refused() const { return refused_.load(std::memory_order_relaxed); }

 private:
  const Topology& topology_;
  const Provision& provision_;
  std::vector<unsigned> nodes_;
  std::atomic<bool> refused_{false};  // relaxed: it guards no data
};

/// On the first thread's CPU, so that what the PEs share lands on the first PE's NUMA node.
std::unique_ptr<Simulation> create(const PassSetup& setup, Settings settings, PagePlacer& placer) {
  const ScopedBinding binding(setup.topology, setup.provision.threads.front());
  settings.observer = &placer;
  return setup.config.model.module.factory().create(setup.model, settings);
}

std::size_t cores_of(std::span<const std::vector<unsigned>> threads, const Topology& topology) {
  std::set<unsigned> ids;
  for (const std::vector<unsigned>& own : threads) ids.insert(own.begin(), own.end());
  std::set<unsigned> cores;
  for (const Cpu& cpu : topology.cpus()) {
    if (ids.contains(cpu.id)) cores.insert(cpu.core);
  }
  return cores.size();
}

/// Lets its `final` handlers run, and the rest of its `main`.
void conclude_program(const PassSetup& setup, const Outcome& outcome, double seconds) {
  const std::shared_ptr<ross::World> world = setup.config.program->world();
  if (setup.approve) setup.approve(outcome);
  const EventCounts& events = outcome.events;
  world->conclude({seconds, events.processed, events.rolled_back, events.remote,
                   events.primary_rollbacks, events.secondary_rollbacks, outcome.gvt_rounds});
}

}  // namespace

std::vector<unsigned> real_nodes(const Provision& provision, const Topology& topology) {
  std::vector<unsigned> nodes;
  const auto threads = static_cast<unsigned>(provision.threads.size());
  for (unsigned thread = 0; thread < threads; ++thread) {
    nodes.resize(first_pe_of(thread + 1, threads, provision.settings.pes),
                 node_of_cpu(provision.threads[thread].front(), topology));
  }
  return nodes;
}

PreparedModel prepare_for_threads(const PassSetup& setup) {
  const ScopedBinding binding(setup.topology, setup.provision.threads.front());
  const Muted muted;
  return setup.config.prepared_for(setup.config.model.module);
}

RealPass run_real_pass(const PassSetup& setup, const Settings& settings, std::string name,
                       PassCounters* counters, ThreadHooks* sampling) {
  const RunConfig& config = setup.config;
  std::vector<std::vector<unsigned>> threads = setup.provision.threads;
  threads.resize(std::min<std::size_t>(threads.size(), settings.pes));
  ConditionWatch watch(threads);
  ThreadHooks none;
  MeasuringHooks hooks(setup.progress_of(std::move(name), settings.end), watch, counters,
                       sampling != nullptr ? *sampling : none);
  const DriverSetup driving{setup.topology, threads, hooks, setup.control.interrupt};
  PagePlacer placer(config.page_placement, setup.provision, setup.topology);
  const auto simulation = create(setup, settings, placer);
  SeededSchedule schedule(settings.pes, config.schedule_seed);
  const Clock::time_point start = Clock::now();
  const DriverReport report = config.scheduling == Scheduling::threads
                                  ? run_on_threads(*simulation, driving)
                                  : run_interleaved(*simulation, schedule, driving);
  const std::chrono::duration<double> whole = Clock::now() - start;
  RealPass pass{report,
                watch.conditions(),
                cores_of(std::span(threads).first(report.threads.size()), setup.topology),
                huge_page_bytes(),
                setup.topology.nodes_of(simulation->shared_memory()),
                substitutions(report.outcome, settings, config.model.info, placer.was_refused())};
  if (config.program && ross::Program::is_loud(settings))
    conclude_program(setup, report.outcome, whole.count());
  return pass;
}

}  // namespace tw
