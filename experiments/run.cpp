#include "experiments/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "counters/hardware/pass_counters.hpp"
#include "experiments/host.hpp"
#include "experiments/parse.hpp"
#include "experiments/provision.hpp"
#include "sim/drivers/interleaved.hpp"
#include "sim/drivers/threads.hpp"
#include "sim/errors.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

class Hooks final : public WorkerHooks {
 public:
  Hooks(const RunControl& control, std::string_view pass, double end, PassCounters* counters)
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
  PassCounters* counters_;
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
    cores_ = std::move(provision.cores);
    result_.core_kind = cores_.kind_name();
    result_.counters = std::move(provision.counters);
    if (result_.counters.machine) load_twin();
    if (config.model.info.commits && control.commits) {
      commits_.resize(config.model.module.factory().footprint(config.parameters, settings_).lps);
      settings_.commits = &commits_;
    }
  }

  RunResult run() {
    if (threaded_) warn_of_environment();
    warn_of_machine();
    try {
      retrying_guarded([&] { timed_pass(); });
      settings_.commits = nullptr;
      result_.peak_rss_bytes = peak_rss_bytes();
      if (settings_.guarded) {
        warn(
            "a handler's exception was rolled back, so the run started again and copied the state "
            "before each event; its speed and misses are not those of pure reverse computation");
      }
      check_placement();
      warn_of_waste();
      for (unsigned pass = 2; plan() != nullptr && pass <= plan()->passes.size(); ++pass) {
        retrying_guarded([&] { further_pass(pass); });
      }
      if (result_.counters.machine) retrying_guarded([&] { modelled_pass(); });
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
    warn_of_readings();
    return std::move(result_);
  }

 private:
  void warn(const std::string& message) {
    result_.warnings.push_back(message);
    if (control_.warn) control_.warn(message);
  }

  void load_twin() {
    const std::filesystem::path file = Module::twin_of(config_.model.file);
    if (std::error_code unreadable; !std::filesystem::exists(file, unreadable)) {
      throw InputError(fmt::format(
          "the cache model needs {} beside the model; put it there, or use --counters none",
          in_quotes(file.string())));
    }
    twin_.emplace(file);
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

  void warn_of_machine() {
    if (cores_.mixed) warn("--pin mixes kinds of core, so the PEs run at different speeds");
    const std::string setting = huge_page_setting().value_or("never");
    if (settings_.huge_pages == HugePages::on && setting == "never") {
      warn("transparent huge pages are off, so the timed pass has none; see twstudy doctor");
    }
  }

  const CounterPlan* plan() const { return result_.counters.plan.get(); }

  template <class Pass>
  void retrying_guarded(Pass pass) {
    try {
      pass();
    } catch (const NeedsGuard&) {
      settings_.guarded = true;
      pass();
    }
  }

  DriverReport simulate(unsigned pass) {
    std::optional<PassCounters> counters;
    if (plan() != nullptr) counters.emplace(*plan(), pass, threads_.size());
    const std::string name = pass == 1 ? "simulating" : fmt::format("counting, pass {}", pass);
    Hooks hooks(control_, name, settings_.end, counters ? &*counters : nullptr);
    const DriverSetup setup{topology_, threads_, hooks, control_.interrupt};
    const auto simulation = config_.model.module.factory().create(config_.parameters, settings_);
    SeededSchedule schedule(settings_.pes, config_.schedule_seed);
    DriverReport report = threaded_ ? run_on_threads(*simulation, setup)
                                    : run_interleaved(*simulation, schedule, setup);
    if (pass == 1) result_.huge_page_bytes = huge_page_bytes();
    if (counters) {
      counters->add_to(result_.metrics);
      result_.passes.push_back({report.seconds, report.outcome.events});
    }
    return report;
  }

  void timed_pass() {
    if (plan() != nullptr) result_.metrics = plan()->metrics();
    result_.timed = simulate(1);
  }

  void further_pass(unsigned pass) {
    const DriverReport report = simulate(pass);
    check_agreement(report.outcome, fmt::format("counting pass {}", pass));
    if (report.workers.size() != result_.timed.workers.size()) {
      throw RunError("OpenMP started a different number of threads for each pass; use fewer PEs");
    }
  }

  void check_agreement(const Outcome& other, const std::string& name) const {
    const Outcome& timed = result_.timed.outcome;
    if (other.digest != timed.digest || other.events.committed != timed.events.committed) {
      throw RunError(
          fmt::format("the timed pass and {} ended in different states; twstudy check "
                      "finds the cause",
                      name));
    }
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

  void warn_of_waste() {
    const EventCounts& events = result_.timed.outcome.events;
    if (2 * events.rolled_back <= events.processed) return;
    warn(
        fmt::format("{}% of the work was rolled back; try fewer --procs, more LPs for each PE, or "
                    "--history-limit 4 to hold the PEs back",
                    100 * events.rolled_back / events.processed));
  }

  std::string why_few_threads(std::size_t threads) const {
    if (config_.pin.policy == Pin::Policy::list && threads == config_.pin.list.size()) {
      return "--pin names no more CPUs";
    }
    if (threads == topology_.cpus().size()) return "the process may use no more CPUs";
    if (threads == cores_.cpus.size()) return "only a --pin list mixes kinds of core";
    return threads == openmp_thread_limit() ? "OMP_THREAD_LIMIT allows no more"
                                            : "OpenMP started no more";
  }

  void modelled_pass() {
    Hooks hooks(control_, "modelling caches", settings_.end, nullptr);
    result_.modelled =
        run_modelled_pass(*twin_, config_.parameters, settings_, *result_.counters.machine,
                          config_.pin.policy == Pin::Policy::scatter,
                          {topology_, threads_, hooks, control_.interrupt});
    result_.metrics = result_.modelled->metrics;
    check_agreement(result_.modelled->outcome, "the traced pass");
  }

  void add_uncounted_metrics() {
    if (plan() != nullptr) return;
    std::vector<Metric>& metrics = result_.metrics;
    if (result_.counters.source == Counters::none) {
      for (const std::string_view name : standard_metrics)
        metrics.push_back(Metric::missing(name, "--counters none"));
    }
    for (const std::string& event : config_.counters.events) {
      if (std::ranges::count(metrics, event, &Metric::name) != 0) continue;
      metrics.push_back(Metric::missing(event, "only PAPI and perf count --events"));
    }
  }

  void warn_of_readings() {
    for (const Metric& metric : result_.metrics) {
      if (std::ranges::count(metric.flags, flag::partly_scheduled) != 0) {
        warn(
            fmt::format("{} is an estimate, since it lost its counter for a part of the run; stop "
                        "other users of the PMU",
                        metric.name));
      }
    }
  }

  const RunConfig& config_;
  const Topology& topology_;
  const RunControl& control_;
  Settings settings_;
  bool threaded_;
  Cores cores_;
  std::optional<Module> twin_;
  std::vector<std::uint64_t> commits_;
  std::vector<std::vector<unsigned>> threads_;
  RunResult result_;
};

}  // namespace

RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control) {
  return Experiment(config, topology, control).run();
}

}  // namespace tw
