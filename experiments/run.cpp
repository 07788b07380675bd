#include "experiments/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "counters/papi.hpp"
#include "experiments/host.hpp"
#include "experiments/provision.hpp"
#include "sim/drivers/interleaved.hpp"
#include "sim/drivers/threads.hpp"
#include "sim/errors.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

class Hooks final : public WorkerHooks {
 public:
  Hooks(const RunControl& control, std::string_view pass, double end, ThreadCounters* counters)
      : control_(control), pass_(pass), end_(end), counters_(counters) {}

  void prepare(unsigned thread) override {
    if (counters_ != nullptr) counters_->prepare(thread);
  }
  void start(unsigned thread) override {
    if (counters_ != nullptr) counters_->start(thread);
  }
  void stop(unsigned thread) override {
    if (counters_ != nullptr) counters_->stop(thread);
  }
  void progress(double gvt) override {
    if (control_.progress) control_.progress(pass_, std::min(1.0, gvt / end_));
  }

 private:
  const RunControl& control_;
  std::string_view pass_;
  double end_;
  ThreadCounters* counters_;
};

class Experiment {
 public:
  Experiment(const RunConfig& config, const Topology& topology, const RunControl& control)
      : config_(config),
        topology_(topology),
        control_(control),
        threaded_(config.scheduling == Scheduling::threads) {
    Provision provision = Provisioner(topology).provide(config);
    settings_ = provision.settings;
    threads_ = std::move(provision.threads);
    result_.source = provision.source;
    result_.source_reason = std::move(provision.source_reason);
    result_.machine = std::move(provision.machine);
  }

  RunResult run() {
    if (threaded_) warn_of_environment();
    try {
      retrying_guarded([&] { timed_pass(); });
      result_.peak_rss_bytes = peak_rss_bytes();
      if (settings_.guarded) {
        warn(
            "a handler's exception was rolled back, so the run started again and copied the state "
            "before each event; its speed and misses are not those of pure reverse computation");
      }
      check_placement();
      if (result_.machine) retrying_guarded([&] { modelled_pass(); });
    } catch (const OverMemoryLimit& error) {
      const bool asked_for = settings_.memory_limit == config_.memory_limit;
      throw RunError(fmt::format("{}{}", error.what(),
                                 asked_for
                                     ? "; raise --memory-limit or make the model smaller"
                                     : ", which is all that is available; make the model smaller"));
    } catch (const std::bad_alloc&) {
      throw RunError(
          fmt::format("the run outgrew the {} of memory available; make the model smaller",
                      bytes_text(static_cast<double>(settings_.machine_memory))));
    }
    add_uncounted_metrics();
    return std::move(result_);
  }

 private:
  void warn(const std::string& message) {
    result_.warnings.push_back(message);
    if (control_.warn) control_.warn(message);
  }

  void warn_of_environment() {
    for (const char* name : {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"}) {
      if (std::getenv(name) != nullptr)
        warn(fmt::format("{} is ignored; --pin places the threads", name));
    }
    if (const auto quota = cpu_quota(); quota && *quota < static_cast<double>(threads_.size())) {
      result_.oversubscribed = true;
      warn(
          fmt::format("a cgroup allows only {:.3g} CPUs' worth of time for {} threads; use --pin "
                      "or --procs to start fewer",
                      *quota, threads_.size()));
    }
  }

  template <class Pass>
  void retrying_guarded(Pass pass) {
    try {
      pass();
    } catch (const NeedsGuard&) {
      settings_.guarded = true;
      pass();
    }
  }

  void timed_pass() {
    std::unique_ptr<ThreadCounters> counters;
    if (result_.source == Counters::papi) {
      counters = std::make_unique<PapiCounters>(papi_requests(config_.events), threads_.size());
    }
    Hooks hooks(control_, "simulating", settings_.end, counters.get());
    const DriverSetup setup{topology_, threads_, hooks, control_.interrupt};
    const auto simulation = config_.model.module.factory().create(config_.parameters, settings_);
    if (threaded_) {
      result_.timed = run_on_threads(*simulation, setup);
    } else {
      SeededSchedule schedule(settings_.pes, config_.schedule_seed);
      result_.timed = run_interleaved(*simulation, schedule, setup);
    }
    if (counters) result_.metrics = counters->metrics();
  }

  void check_placement() {
    const std::vector<WorkerReport>& workers = result_.timed.workers;
    if (workers.size() < settings_.pes) {
      result_.oversubscribed = true;
      if (threaded_) {
        warn(
            fmt::format("oversubscribed: {} PEs took turns on {} thread{} ({}), so the event rate "
                        "does not show scaling",
                        settings_.pes, workers.size(), workers.size() == 1 ? "" : "s",
                        why_few_threads(workers.size())));
      }
    }
    for (std::size_t thread = 0; thread < workers.size(); ++thread) {
      const std::string planned = cpu_list_text(threads_[thread]);
      const std::string found = cpu_list_text(workers[thread].binding.allowed);
      if (planned == found) continue;
      warn(fmt::format("thread {} was to be bound to CPU {}, but its binding reads back as {}",
                       thread, planned, found.empty() ? "unknown" : found));
    }
  }

  std::string why_few_threads(std::size_t threads) const {
    if (config_.pin.policy == Pin::Policy::list && threads == config_.pin.list.size()) {
      return "--pin names no more CPUs";
    }
    if (threads == topology_.cpus().size()) return "the process may use no more CPUs";
    return threads == openmp_thread_limit() ? "OMP_THREAD_LIMIT allows no more"
                                            : "OpenMP started no more";
  }

  void modelled_pass() {
    Hooks hooks(control_, "modelling caches", settings_.end, nullptr);
    const Module twin(Module::twin_of(config_.model.file));
    result_.modelled = run_modelled_pass(twin, config_.parameters, settings_, *result_.machine,
                                         {topology_, threads_, hooks, control_.interrupt});
    result_.metrics = result_.modelled->metrics;
    const Outcome& timed = result_.timed.outcome;
    const Outcome& traced = result_.modelled->outcome;
    if (traced.digest != timed.digest || traced.events.committed != timed.events.committed) {
      throw RunError(
          "the timed and the traced pass ended in different states; check the model's "
          "reverse handler against --mode seq");
    }
  }

  void add_uncounted_metrics() {
    if (result_.source == Counters::none) {
      for (const std::string_view name : standard_metrics) {
        result_.metrics.push_back(Metric::missing(name, "--counters none"));
      }
    }
    if (result_.source == Counters::papi) return;
    for (const std::string& event : config_.events) {
      result_.metrics.push_back(Metric::missing(event, "only PAPI counts --events"));
    }
  }

  const RunConfig& config_;
  const Topology& topology_;
  const RunControl& control_;
  Settings settings_;
  bool threaded_;
  std::vector<std::vector<unsigned>> threads_;
  RunResult result_;
};

}  // namespace

RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control) {
  return Experiment(config, topology, control).run();
}

}  // namespace tw
