#include "experiments/run/run.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <memory>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/caveats.hpp"
#include "experiments/run/partition.hpp"
#include "experiments/run/pool_advice.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

class Experiment {
 public:
  Experiment(const RunConfig& config, const Topology& topology, const RunControl& control)
      : config_(config),
        topology_(topology),
        control_(control),
        threaded_(config.scheduling == Scheduling::threads) {
    if (config.model.info.commits && control.commits) {
      const ModelFactory& factory = config.model.module.factory();
      commits_.resize(factory.footprint(config.parameters, config.settings).lps);
      committing_model_ = factory.prepare(config.parameters);
    }
    provide(config);
  }

  RunResult run() {
    check_threads_can_start(provision_.threads.size());
    if (threaded_) warn_of_environment();
    if (provision_.cores.mixed)
      warn("--pin mixes kinds of core, so the PEs run at different speeds");
    try {
      if (has_pilot(settings_)) {
        result_.pilot = map_by_profile(real_nodes(provision_, topology_));
        forget_peak_rss();
      }
      try {
        real_passes();
      } catch (const CounterError& error) {
        give_up_hardware(error.what());
        real_passes();
      }
      warn_of_timed_pass();
      if (result_.counters.machine) {
        if (control_.timed) control_.timed(result_);
        retrying_guarded([&] { modelled_pass(); });
      }
    } catch (const PoolTooSmall& error) {
      throw InputError(pool_advice(error, config_, settings_));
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
    warn_of_changed_inputs();
    return std::move(result_);
  }

 private:
  void warn(const std::string& message) {
    if (std::ranges::count(result_.warnings, message) != 0) return;
    result_.warnings.push_back(message);
    if (control_.warn) control_.warn(message);
  }

  void provide(const RunConfig& config) {
    provision_ = Provisioner(topology_).provide(config);
    settings_.pe_of = pe_of_;
    if (!commits_.empty()) settings_.commits = &commits_;
    provision_.model = committing_model_;
    result_.core_kind = provision_.cores.kind_name();
    result_.page_bytes = page_bytes_of(settings_);
    result_.counters = provision_.counters;
    if (result_.counters.machine) load_traced_module();
    for (const std::string& warning : provision_.warnings) warn(warning);
  }

  /// Counters that worked when they were tried have failed the run itself.
  void give_up_hardware(const std::string& cause) {
    if (config_.counters.source != Counters::automatic)
      refuse_failed_source(config_.counters.source, cause);
    RunConfig modelled = config_;
    modelled.counters.source = Counters::model;
    provide(modelled);
    result_.counters.reason = cause;
    result_.metrics.clear();
    result_.passes.clear();
  }

  void load_traced_module() {
    const std::filesystem::path file = Module::traced_file_of(config_.model.file);
    if (std::error_code unreadable; !std::filesystem::exists(file, unreadable)) {
      throw InputError(fmt::format(
          "the cache model needs {} beside the model; put it there, or use --counters none",
          in_quotes(file.string())));
    }
    Module(traced_.emplace(file)).tracer();  // so that a bad one is refused before any pass
  }

  void warn_of_environment() {
    for (const char* name : {"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"}) {
      if (std::getenv(name) != nullptr)
        warn(fmt::format("{} is ignored; --pin places the threads", name));
    }
    const std::size_t threads = provision_.threads.size();
    if (const auto quota = cpu_quota(); quota && *quota < static_cast<double>(threads)) {
      result_.oversubscribed = true;
      warn(
          fmt::format("a cgroup allows only {:.3g} CPUs' worth of time for {} threads; use --pin "
                      "or --procs to start fewer",
                      *quota, threads));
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

  /// The function takes how far the pass has come, on a way from 0 to `end`.
  std::function<void(double)> progress_of(std::string pass, double end) const {
    return [this, pass = std::move(pass), end](double reached) {
      if (control_.progress) control_.progress(pass, std::min(1.0, reached / end));
    };
  }

  /// `nodes` has the node of each PE. The profile is large, and so is not kept for another call.
  PilotSummary map_by_profile(std::span<const unsigned> nodes) {
    const Clock::time_point start = Clock::now();
    const Profile profile =
        run_pilot(config_, settings_, control_.interrupt, progress_of("profiling", 1));
    pe_of_ = partition(profile, nodes, control_.interrupt);
    settings_.pe_of = pe_of_;
    mapped_nodes_.assign(nodes.begin(), nodes.end());
    std::uint64_t hash = hash_of("");
    for (const PeId pe : pe_of_) hash = hash_of(fmt::format("{} ", pe), hash);
    return {profile.events(), std::ranges::max(profile.loads), profile.until,
            std::chrono::duration<double>(Clock::now() - start).count(), hash};
  }

  RealPass simulate(unsigned number) {
    std::optional<PassCounters> counters;
    if (plan() != nullptr) counters.emplace(*plan(), number, provision_.threads.size());
    RealPass pass = run_real_pass(
        config_, provision_, topology_, counters ? &*counters : nullptr, control_.interrupt,
        progress_of(number == 1 ? "simulating" : fmt::format("counting, pass {}", number),
                    settings_.end));
    if (counters) {
      counters->add_to(result_.metrics);
      for (Metric& metric : result_.metrics) {
        if (metric.pass == number) flag_measured(metric, pass, settings_);
      }
      result_.passes.push_back({pass.report.seconds, pass.report.outcome.events});
    }
    return pass;
  }

  /// Throws CounterError if hardware was to count, and did not.
  void real_passes() {
    if (plan() != nullptr) result_.metrics = plan()->metrics();
    retrying_guarded([&] { result_.timed = simulate(1); });
    settings_.commits = nullptr;
    result_.peak_rss_bytes = peak_rss_bytes();
    if (plan() == nullptr) return;
    for (unsigned pass = 2; pass <= plan()->passes.size(); ++pass) {
      retrying_guarded([&] { further_pass(pass); });
    }
    check_readings(*plan(), result_.metrics);
  }

  void further_pass(unsigned number) {
    const RealPass pass = simulate(number);
    check_agreement(pass.report.outcome, fmt::format("counting pass {}", number));
    if (pass.report.threads.size() != result_.timed.report.threads.size()) {
      throw RunError("OpenMP started a different number of threads for each pass; use fewer PEs");
    }
  }

  void warn_of_timed_pass() {
    if (settings_.guarded) {
      warn(
          "a handler's exception was rolled back, so the run started again and copied the state "
          "before each event; its speed and misses are not those of pure reverse computation");
    }
    for (const auto judge : {disturbances, timing_caveats}) {
      for (const Caveat& caveat : judge(result_.timed, settings_)) {
        result_.timing_flags.push_back(caveat.flag);
        warn(caveat.warning());
      }
    }
    check_placement();
    warn_of_waste();
    warn_of_lost_delays();
    warn_of_bounded_pes(result_.outcome(), "timed");
  }

  void check_agreement(const Outcome& other, const std::string& name) const {
    const Outcome& timed = result_.outcome();
    if (other.digest != timed.digest || other.events.committed != timed.events.committed ||
        other.warmup_events != timed.warmup_events) {
      throw RunError(
          fmt::format("the timed pass and {} ended in different states; twstudy check "
                      "finds the cause",
                      name));
    }
  }

  void check_placement() {
    const std::vector<ThreadReport>& threads = result_.timed.report.threads;
    if (threads.size() < settings_.pes) {
      result_.oversubscribed = true;
      if (threaded_) {
        warn(
            fmt::format("oversubscribed: {} PEs took turns on {} thread{} ({}), so the event rate "
                        "does not show scaling",
                        settings_.pes, threads.size(), threads.size() == 1 ? "" : "s",
                        why_few_threads(threads.size())));
      }
    }
    if (result_.timed.placement_refused) {
      warn(
          "Linux refused --page-placement, so the timed pass has first-touch; a container needs "
          "CAP_SYS_NICE for it");
    }
    for (std::size_t thread = 0; thread < threads.size(); ++thread) {
      const std::string planned = cpu_list_text(provision_.threads[thread]);
      const std::string found = cpu_list_text(threads[thread].binding.allowed);
      if (planned == found) continue;
      warn(fmt::format("thread {} was to be bound to CPU {}, but its binding reads back as {}",
                       thread, planned, found.empty() ? "unknown" : found));
    }
  }

  void warn_of_waste() {
    const EventCounts& events = result_.outcome().events;
    if (2 * events.rolled_back <= events.processed) return;
    warn(fmt::format(
        "{}% of the work was rolled back; try fewer --procs, more LPs for each PE, or {} to hold "
        "the PEs back",
        100 * events.rolled_back / events.processed,
        settings_.only_pool_bounds_optimism() ? "--optimism adaptive" : "--history-limit 4"));
  }

  void warn_of_lost_delays() {
    const auto [count, time, lp, delay] = result_.outcome().lost_delays;
    if (count == 0) return;
    warn(fmt::format(
        "positive delays were lost to rounding in {} of the events processed, first a delay of {} "
        "from LP {} at time {}, so those events ran with no delay; use longer delays, or start the "
        "clock nearer to 0",
        counted(count, "send"), delay, lp, number_text(time)));
  }

  void warn_of_bounded_pes(const Outcome& outcome, std::string_view pass) {
    if (!settings_.only_pool_bounds_optimism() || outcome.unbounded_pes == settings_.pes) return;
    warn(
        fmt::format("in the {} pass, nearly all work of {} was rolled back, so --optimism became "
                    "adaptive there; fewer --buffers may avoid that",
                    pass, counted(settings_.pes - outcome.unbounded_pes, "PE")));
  }

  std::string why_few_threads(std::size_t threads) const {
    if (config_.pin.policy == Pin::Policy::list && threads == config_.pin.list.size()) {
      return "--pin names no more CPUs";
    }
    if (threads == topology_.cpus().size()) return "the process may use no more CPUs";
    if (threads == provision_.cores.cpus.size()) return "only a --pin list mixes kinds of core";
    return threads == openmp_thread_limit() ? "OMP_THREAD_LIMIT allows no more"
                                            : "OpenMP started no more";
  }

  void modelled_pass() {
    const std::vector<unsigned> nodes = modelled_nodes(*result_.counters.machine, config_);
    if (has_pilot(settings_) && nodes != mapped_nodes_) map_by_profile(nodes);
    ProgressHooks hooks(progress_of("modelling caches", settings_.end));
    result_.modelled = run_modelled_pass(
        *traced_, config_, settings_, *result_.counters.machine, provision_.models_huge_pages,
        {topology_, provision_.threads, hooks, control_.interrupt});
    result_.metrics = result_.modelled->metrics;
    for (Metric& metric : result_.metrics) flag_modelled(metric, *result_.modelled);
    check_agreement(result_.modelled->outcome, "the traced pass");
    warn_of_bounded_pes(result_.modelled->outcome, "modelled");
  }

  void add_uncounted_metrics() {
    if (plan() != nullptr) return;
    std::vector<Metric>& metrics = result_.metrics;
    if (result_.counters.source == Counters::none) {
      for (const StandardMetric& each : standard_metrics)
        metrics.push_back(Metric::missing(each.name, "--counters none"));
    }
    for (const std::string& event : config_.counters.events) {
      if (std::ranges::count(metrics, event, &Metric::name) != 0) continue;
      metrics.push_back(Metric::missing(event, "only PAPI and perf count --events"));
    }
  }

  void warn_of_changed_inputs() {
    for (const std::string& name :
         changed_inputs(config_.model.info, config_.parameters, config_.input_hashes)) {
      warn(fmt::format(
          "the file of parameter {} changed during the run, so a sweep would run it again; if "
          "the model writes that file, let the parameter name only a part of its path",
          name));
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
  bool threaded_;
  Provision provision_;
  Settings& settings_ = provision_.settings;
  std::optional<ModuleFile> traced_;
  std::vector<PeId> pe_of_;             // from the profile
  std::vector<unsigned> mapped_nodes_;  // for which that was made
  std::vector<std::uint64_t> commits_;
  PreparedModel committing_model_;  // what `commit` has gathered outlives a run that starts again
  RunResult result_;
};

}  // namespace

RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control) {
  return Experiment(config, topology, control).run();
}

}  // namespace tw
