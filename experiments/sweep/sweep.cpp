#include "experiments/sweep/sweep.hpp"

#include <fmt/format.h>

#include <set>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/record/build_info.hpp"

namespace tw {
namespace {

/// Time left, from the runs so far. Those with a modelled pass take far longer than the rest.
class Forecast {
 public:
  void expect(bool modelled) { ++kinds_[modelled ? 1 : 0].left; }

  void note(bool modelled, double seconds) {
    Kind& kind = kinds_[modelled ? 1 : 0];
    --kind.left;
    ++kind.done;
    kind.seconds += seconds;
  }

  /// Until a plain run has ended, the modelled runs' timed passes stand in.
  void note_timed_pass(double seconds) { timed_passes_ += seconds; }

  std::string text() const {
    const auto [plain, modelled] = kinds_;
    if (plain.done + modelled.done == 0) return "";
    const double each_plain =
        plain.done != 0 ? plain.seconds / plain.done : timed_passes_ / modelled.done;
    const double each_modelled = modelled.done != 0 ? modelled.seconds / modelled.done : each_plain;
    return ", " + duration_text(plain.left * each_plain + modelled.left * each_modelled) + " left";
  }

 private:
  struct Kind {
    double left = 0;
    double done = 0;
    double seconds = 0;
  };

  std::array<Kind, 2> kinds_{};
  double timed_passes_ = 0;
};

std::set<std::string> ids_of(const Plan& plan) {
  std::set<std::string> ids;
  for (const Point& point : plan.points) ids.insert(point.id);
  return ids;
}

class Sweep {
 public:
  explicit Sweep(const SweepSetup& setup) : setup_(setup) {}

  SweepSummary run() {
    std::uint64_t number = 0;  // of the runs that the file has
    for_each_run([&](const Point& point, unsigned repeat) {
      ++summary_.runs;
      recorder_.is_due(point, repeat) ? forecast_.expect(models_caches(point, repeat))
                                      : void(++number);
    });
    if (number != 0)
      setup_.say(fmt::format("resuming: {} of {} runs are recorded", number, summary_.runs));
    try {
      for_each_run([&](const Point& point, unsigned repeat) {
        if (recorder_.is_due(point, repeat)) run_one(point, repeat, ++number);
        if (recorder_.index().status(point, repeat) == RunIndex::Status::failed) ++summary_.failed;
      });
    } catch (const Interrupted&) {
      recorder_.verify();
      throw;
    }
    recorder_.verify();
    summary_.mismatches = recorder_.index().mismatches();
    return summary_;
  }

 private:
  void look_at(const Json& record) {
    if (record.value("/build/commit"_json_pointer, commit_) != commit_) {
      warn_once("the results hold runs of another build, and the analysis keeps builds apart");
    }
    const std::string host = record.value("/host/name"_json_pointer, host_);
    if (host != host_ && record.value("/sweep/study"_json_pointer, "") == setup_.study.name) {
      const std::string title = record.value("/sweep/title"_json_pointer, "");
      other_hosts_[section_of(setup_.study, title, record["config"])] = host;
    }
  }

  void warn_once(const std::string& warning) {
    if (warnings_.insert(warning).second) setup_.say("warning: " + warning);
  }

  template <class Visit>
  void for_each_run(Visit visit) const {
    for (unsigned repeat = 0; repeat < setup_.study.repeat; ++repeat) {
      if (setup_.interrupt) throw Interrupted();
      for (const Point* point : order_of_round(setup_.plan, setup_.study.order_seed, repeat)) {
        if (repeat < point->grid->most_repeats) visit(*point, repeat);
      }
    }
  }

  void run_one(const Point& point, unsigned repeat, std::uint64_t number) {
    const std::string words = shell_text(arguments_of(request_for(point, repeat)));
    setup_.progress(
        fmt::format("run {} of {}{}: {}", number, summary_.runs, forecast_.text(), words));
    warn_of_other_host(point);
    const Json record = recorder_.run(point, repeat, setup_.study.time_limit);
    forecast_.note(models_caches(point, repeat), record["sweep"]["seconds"]);
    if (!record.contains("failed")) return take_note(record);
    setup_.say(fmt::format("failed: {}: {}", words, record["failed"].get<std::string>()));
  }

  void take_note(const Json& record) {
    forecast_.note_timed_pass(record["timing"]["measured_seconds"].get<double>());
    const auto kinds = record["warning_kinds"].get<std::vector<std::string>>();
    for (const std::string& kind : std::set(kinds.begin(), kinds.end())) {
      WarnedRuns& runs = summary_.warned[kind];
      if (runs.count++ == 0)
        runs.first_warning = record["warnings"][std::ranges::find(kinds, kind) - kinds.begin()];
    }
  }

  void warn_of_other_host(const Point& point) {
    const std::string& section = setup_.plan.sections[point.section];
    const auto other = other_hosts_.find(section);
    if (other == other_hosts_.end()) return;
    warn_once(fmt::format(
        "{} was begun on host {}, and a curve never joins hosts; finish it there, or name a new "
        "results file",
        in_quotes(section), in_quotes(other->second)));
  }

  const SweepSetup& setup_;
  std::string commit_ = build_info().commit;
  std::string host_ = system_name().host;
  std::map<std::string, std::string> other_hosts_;  // by section
  std::set<std::string> warnings_;
  std::set<std::string> ids_ = ids_of(setup_.plan);
  Recorder recorder_{setup_, [this](const Json& record, const std::string& id) {
                       look_at(record);
                       return ids_.contains(id);
                     }};
  Forecast forecast_;
  SweepSummary summary_;
};

}  // namespace

SweepSummary run_sweep(const SweepSetup& setup) { return Sweep(setup).run(); }

}  // namespace tw
