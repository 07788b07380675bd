#include "experiments/run/run.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/caveats.hpp"
#include "experiments/run/pilot.hpp"
#include "experiments/run/verification.hpp"
#include "experiments/run/warnings.hpp"
#include "experiments/verify/round_trips.hpp"
#include "ross/program.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

/// Puts the passes in order, and gathers what they return.
class Experiment {
 public:
  Experiment(const RunConfig& config, const Topology& topology, const RunControl& control)
      : setup_{config, topology, control, Provisioner(topology).provide(config)} {
    settings_.wants_results = false;
    result_.core_kind = setup_.provision.cores.kind_name();
    result_.page_bytes = page_bytes_of(settings_);
    choose_counters();
  }

  RunResult run() {
    check_threads_can_start(setup_.provision.threads.size());
    warn(warnings_of_setup(setup_));
    try {
      run_explaining_faults();
    } catch (const PoolTooSmall& error) {
      throw InputError(pool_advice(error, setup_));
    } catch (const OverMemoryLimit& error) {
      const bool asked_for = settings_.memory_limit == config_.memory_limit;
      throw RunError(fmt::format("{}{}", error.what(),
                                 asked_for
                                     ? "; raise --memory-limit or make the model smaller"
                                     : ", which is all that is available; make the model smaller"));
    } catch (const std::bad_alloc&) {
      throw RunError(
          fmt::format("the run outgrew the {} of memory available; make the model smaller",
                      bytes_text(settings_.machine_memory)));
    }
    add_uncounted_metrics();
    warn(warnings_at_end(config_, result_.metrics));
    return std::move(result_);
  }

 private:
  void run_explaining_faults() try { run_passes(); } catch (const Disagreement& error) {
    if (config_.verifies) explain(setup_, error);
    throw RunError(fmt::format("{}; without --verify off, twstudy finds the cause", error.what()));
  } catch (const HandlerFault& error) {
    if (config_.verifies) explain(setup_, error);
    throw;
  }

  void run_passes() {
    with_hardware([&] { try_counters(setup_.provision); });
    if (config_.verifies && config_.model.is_users_own() && !setup_.control.known.passed_check)
      check_shortly();
    setup_.model = prepare_for_threads(setup_);
    result_.pilot = map_for(real_nodes(setup_.provision, setup_.topology));
    if (config_.verifies && config_.program) {
      reference_.run_ahead();
      setup_.approve = [this](const Outcome& timed) { reference_.approve(timed, "seq"); };
    }
    forget_peak_rss();

    result_.timed = run_timed_pass(setup_);
    if (config_.verifies)
      reference_.approve(result_.outcome(),
                         config_.program ? "seq" : reference_mode(result_.timed.report));
    judge_timed_pass();

    if (config_.profiles) result_.profile = run_profiled_passes(setup_, result_.timed);
    with_hardware([&] { count_in_hardware(); });
    if (result_.counters.machine) count_in_cache_model();
  }

  /// A ROSS program's reverse handler may be all that is wrong, and one PE never calls that.
  void check_shortly() try { run_short_check(setup_); } catch (const UndoFault& fault) {
    if (!config_.program || settings_.pes > 1 || settings_.undo_share != 0) throw;
    warn({{"undo_fault",
           fmt::format("this run undoes nothing, but on several PEs {}", fault.what())}});
  }

  std::optional<PilotSummary> map_for(const std::vector<unsigned>& nodes) {
    std::optional<ProfiledMapping> found = map_by_profile(setup_, nodes);
    if (!found) return std::nullopt;
    mapping_ = std::move(*found);
    settings_.pe_of = mapping_.pe_of;
    return mapping_.pilot;
  }

  void judge_timed_pass() {
    const TimedPass& timed = result_.timed;
    result_.window_from = settings_.warmup;
    result_.window_until = settings_.window_end();
    result_.oversubscribed = is_oversubscribed(setup_, timed);
    for (const auto& caveats :
         {timed.substitutions, disturbances(timed, settings_), timing_caveats(timed, settings_)}) {
      for (const Caveat& caveat : caveats) result_.timing_flags.push_back(caveat.kind);
      warn(caveats);
    }
    warn(warnings_of_timed_pass(setup_, timed));
  }

  void count_in_hardware() {
    HardwareCounts counts = run_counted_passes(setup_, result_.timed);
    result_.metrics = std::move(counts.metrics);
    result_.counted = std::move(counts.passes);
    warn_of_other_pass("a counting", counts.substitutions);
    if (auto& profile = result_.profile)
      profile->counts = sample_counts(setup_, result_.timed, result_.metrics, profile->kinds);
  }

  /// If hardware is to count. Should it fail, a run that named no source turns to the cache model.
  template <class Action>
  void with_hardware(Action action) try {
    if (result_.counters.plan) action();
  } catch (const CounterError& error) {
    if (config_.counters.source != Counters::automatic)
      refuse_failed_source(config_.counters.source, error.what());
    Provisioner(setup_.topology).turn_to_cache_model(config_, error.what(), setup_.provision);
    choose_counters();
  }

  void count_in_cache_model() {
    if (setup_.control.timed) setup_.control.timed(result_);
    const std::vector<unsigned> nodes = modelled_nodes(*result_.counters.machine, config_);
    if (result_.pilot && nodes != mapping_.nodes) map_for(nodes);
    const ModelledPass& pass =
        result_.modelled.emplace(run_modelled_pass(setup_, *traced_, result_.outcome()));
    result_.metrics = pass.metrics;
    warn_of_other_pass("the modelled", pass.substitutions);
    if (auto& profile = result_.profile) profile->counts = modelled_counts(pass);
  }

  /// A bad traced module is refused before any pass.
  void choose_counters() {
    result_.counters = setup_.provision.counters;
    if (!result_.counters.machine) return;
    const std::filesystem::path file =
        config_.model.file_of({settings_.mode, settings_.classic.has_value(), true});
    if (std::error_code unreadable; !std::filesystem::exists(file, unreadable)) {
      throw InputError(fmt::format(
          "the cache model needs {} beside the model; put it there, or use --counters none",
          in_quotes(file.string())));
    }
    Module(traced_.emplace(file)).tracer();
    if (config_.program) config_.program->builds().image(ross::Build::traced);
  }

  void add_uncounted_metrics() {
    if (result_.counters.plan) return;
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

  void warn(const std::vector<Caveat>& caveats) {
    for (const Caveat& caveat : caveats) {
      result_.warnings.push_back(caveat);
      if (setup_.control.warn) setup_.control.warn(caveat.warning());
    }
  }

  void warn_of_other_pass(std::string_view pass, const std::vector<Caveat>& caveats) {
    for (const auto& [kind, text] : caveats) {
      if (std::ranges::count(result_.warnings, kind, &Caveat::kind) == 0)
        warn({{kind, fmt::format("in {} pass, {}", pass, text)}});
    }
  }

  PassSetup setup_;
  const RunConfig& config_ = setup_.config;
  Settings& settings_ = setup_.provision.settings;
  Reference reference_{setup_};
  std::optional<ModuleFile> traced_;
  ProfiledMapping mapping_;
  RunResult result_;
};

}  // namespace

RunResult run(const RunConfig& config, const Topology& topology, const RunControl& control) {
  return Experiment(config, topology, control).run();
}

}  // namespace tw
