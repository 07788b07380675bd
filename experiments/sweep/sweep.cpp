#include "experiments/sweep/sweep.hpp"

#include <fmt/format.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <set>
#include <thread>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/record/build_info.hpp"
#include "experiments/run/caveats.hpp"
#include "experiments/sweep/results_file.hpp"
#include "experiments/sweep/run_index.hpp"

namespace tw {
namespace {

// A run that is disturbed so often is recorded, with its flag. After so many such runs in a row the
// machine is taken to be busy, and each run gets one try until one is left alone.
constexpr unsigned most_tries = 3;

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

/// Modelled counts repeat exactly, so only a point's first run takes them.
bool models_caches(const Point& point, unsigned repeat) { return point.modelled && repeat == 0; }

RunRequest request_for(const Point& point, unsigned repeat) {
  RunRequest request = point.request();
  if (point.modelled && repeat != 0) request.options["counters"] = "none";
  return request;
}

std::string why_failed(const ChildResult& child, std::optional<double> time_limit) {
  if (child.timed_out)
    return fmt::format("it passed the time limit of {} s", number_text(time_limit.value_or(0)));
  if (child.signal != 0)
    return fmt::format("it was ended by signal {} ({})", child.signal, strsignal(child.signal));
  const std::string_view last = split(trim(child.errors), '\n').back();
  if (last.empty()) return fmt::format("it gave no record, and exit status {}", child.exit_status);
  return std::string(last.substr(last.starts_with("twstudy: ") ? 9 : 0, 1000));
}

/// Null if it gave none. A commit handler may have printed before it.
Json record_of(const ChildResult& child) {
  const std::size_t start =
      child.output.rfind(fmt::format(R"({}:{},"date":")", record_start, record_schema));
  if (!child.succeeded() || start == std::string::npos) return {};
  Json record = Json::parse(split(std::string_view(child.output).substr(start), '\n').front(),
                            nullptr, false);
  return record.is_object() ? record : Json();
}

/// Whether its timing or one of its counts has the flag.
bool has_flag(const Json& record, std::string_view flag) {
  const auto flagged = [&](const Json& value) {
    return std::ranges::count(value["flags"], Json(flag)) != 0;
  };
  const Json& metrics = record["counters"]["metrics"];
  return flagged(record["window"]) || std::any_of(metrics.begin(), metrics.end(), flagged);
}

/// The flag of what disturbed the run and may not disturb another. Empty if there is none.
std::string_view disturbance_of(const ChildResult& child, const Json& record) {
  if (record.is_null()) return {};
  // A run that was frozen with its cgroup hears no signal, and sees only that it lost time.
  if (child.was_stopped && has_flag(record, flag::lost_cpu)) return flag::suspended;
  for (const auto each :
       {flag::suspended, flag::lost_cpu, flag::shared_node, flag::few_huge_pages}) {
    if (has_flag(record, each)) return each;
  }
  return {};
}

class Sweep {
 public:
  explicit Sweep(const SweepSetup& setup) : setup_(setup), index_(setup.say) {
    for (const Point& point : setup.plan.points) ids_.insert(point.id);
    if (setup.out == standard_output) return;
    file_.emplace(
        setup.out, setup.shard, setup.force, [this](const Json& record) { return read(record); },
        setup.say);
  }

  SweepSummary run() {
    std::uint64_t number = 0;  // of the runs that the file has
    for_each_run([&](const Point& point, unsigned repeat) {
      ++summary_.runs;
      is_due(point, repeat) ? forecast_.expect(models_caches(point, repeat)) : void(++number);
    });
    if (number != 0)
      setup_.say(fmt::format("resuming: {} of {} runs are recorded", number, summary_.runs));
    try {
      for_each_run([&](const Point& point, unsigned repeat) {
        if (is_due(point, repeat)) run_one(point, repeat, ++number);
        if (index_.status(point, repeat) == RunIndex::Status::failed) ++summary_.failed;
      });
    } catch (const Interrupted&) {
      if (file_) file_->verify();
      throw;
    }
    if (file_) file_->verify();
    summary_.mismatches = index_.mismatches();
    return summary_;
  }

 private:
  /// Returns whether it is a run of this sweep.
  bool read(const Json& record) {
    const std::string id = index_.add(record);
    if (record.value("/build/commit"_json_pointer, commit_) != commit_) {
      warn_once("the results hold runs of another build, and the analysis keeps builds apart");
    }
    const std::string host = record.value("/host/name"_json_pointer, host_);
    if (host != host_ && record.value("/sweep/study"_json_pointer, "") == setup_.study.name) {
      const std::string title = record.value("/sweep/title"_json_pointer, "");
      other_hosts_[section_of(setup_.study, title, record["config"])] = host;
    }
    return ids_.contains(id);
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

  bool is_due(const Point& point, unsigned repeat) const {
    const RunIndex::Status status = index_.status(point, repeat);
    return status == RunIndex::Status::missing ||
           (status == RunIndex::Status::failed && setup_.retry_failed);
  }

  void run_one(const Point& point, unsigned repeat, std::uint64_t number) {
    const RunRequest request = request_for(point, repeat);
    std::vector<std::string> command = arguments_of(request);
    const std::string words = shell_text(command);
    setup_.progress(
        fmt::format("run {} of {}{}: {}", number, summary_.runs, forecast_.text(), words));
    command.insert(command.begin(), {program_, "run", "--json"});
    std::ranges::copy(index_.known_of(point), std::back_inserter(command));
    // So an edit of the model does not reach a sweep that has begun.
    if (!point.source.empty()) command.push_back(known_source_option + ('=' + point.source));
    warn_of_other_host(point);

    auto [child, record] = run_undisturbed(command);
    forecast_.note(models_caches(point, repeat), child.seconds);
    if (record.is_object()) {
      take_note(record);
    } else {
      wait_for_shared_signal(child);
      const std::string reason = why_failed(child, setup_.study.time_limit);
      setup_.say(fmt::format("failed: {}: {}", words, reason));
      const Muted muted;
      record = failure_record(resolve(request, Catalog::built_in(nullptr, point.source)), reason);
    }
    record["sweep"] = {{"study", setup_.study.name},
                       {"title", point.grid->title},
                       {"point", point.id},
                       {"repeat", repeat},
                       {"command", setup_.command}};
    if (file_) return file_->append(record, [&] { return is_due(point, repeat); });
    write_to_stdout(json_text(record));
    index_.add(record);
  }

  /// The record is null if the run gave none.
  std::pair<ChildResult, Json> run_undisturbed(const std::vector<std::string>& command) {
    for (unsigned tries = 1;; ++tries) {
      const ChildResult child =
          run_child({command, {}, setup_.study.time_limit, &setup_.interrupt});
      const Json record = record_of(child);
      const std::string_view cause = disturbance_of(child, record);
      const bool is_busy = disturbed_runs_ >= most_tries && cause != flag::suspended;
      if (cause.empty() || tries == most_tries || is_busy) {
        disturbed_runs_ = cause.empty() ? 0 : disturbed_runs_ + 1;
        return {child, record};
      }
      setup_.say(fmt::format("the run was disturbed while it was measured ({}), so it is repeated",
                             in_words(cause)));
    }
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

  /// Ctrl-C and Slurm signal all of a job's processes, and the run may hear first. That is no
  /// failure.
  void wait_for_shared_signal(const ChildResult& child) const {
    const int signal = child.signal != 0 ? child.signal : child.exit_status - 128;
    if (signal != SIGINT && signal != SIGTERM && signal != SIGHUP) return;
    for (int waits = 0; waits < 100; ++waits) {
      if (setup_.interrupt) throw Interrupted();
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }

  const SweepSetup& setup_;
  std::string program_ = this_program();
  std::string commit_ = build_info().commit;
  std::string host_ = system_name().host;
  std::map<std::string, std::string> other_hosts_;  // by section
  std::set<std::string> warnings_;
  RunIndex index_;
  std::set<std::string> ids_;  // of the plan's points
  std::optional<ResultsFile> file_;
  Forecast forecast_;
  unsigned disturbed_runs_ = 0;  // in a row, in all their tries
  SweepSummary summary_;
};

}  // namespace

SweepSummary run_sweep(const SweepSetup& setup) { return Sweep(setup).run(); }

}  // namespace tw
