#include "experiments/sweep/recorder.hpp"

#include <fmt/format.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <thread>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/caveats.hpp"

namespace tw {
namespace {

// A run that is disturbed so often is recorded, with its flag. After so many such runs in a row the
// machine is taken to be busy, and each run gets one try until one is left alone.
constexpr unsigned most_tries = 3;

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

}  // namespace

RunRequest request_for(const Point& point, unsigned repeat) {
  RunRequest request = point.request();
  if (point.modelled && repeat != 0) request.options["counters"] = "none";
  return request;
}

Recorder::Recorder(const RecorderSetup& setup, Reader reader)
    : setup_(setup), reader_(std::move(reader)), index_(setup.say) {
  if (setup.out == standard_output) return;
  file_.emplace(
      setup.out, setup.shard, setup.force,
      [this](const Json& record) { return reader_(record, index_.add(record)); }, setup.say);
}

bool Recorder::is_due(const Point& point, unsigned repeat) const {
  const RunIndex::Status status = index_.status(point, repeat);
  return status == RunIndex::Status::missing ||
         (status == RunIndex::Status::failed && setup_.retry_failed);
}

Json Recorder::run(const Point& point, unsigned repeat, std::optional<double> time_limit) {
  const RunRequest request = request_for(point, repeat);
  std::vector<std::string> command = arguments_of(request);
  command.insert(command.begin(), {this_program(), "run", "--json"});
  std::ranges::copy(index_.known_of(point), std::back_inserter(command));
  // So an edit of the model does not reach a sweep that has begun.
  if (!point.source.empty()) command.push_back(known_source_option + ('=' + point.source));

  if (repeat != 0 || !setup_.lets_programs_write) command.emplace_back(quiet_program_option);

  auto [child, record, seconds] = run_undisturbed(command, time_limit);
  if (!record.is_object()) {
    wait_for_shared_signal(child);
    const Muted muted;
    record = failure_record(resolve(request, Catalog::built_in(nullptr, point.source)),
                            why_failed(child, time_limit));
  }
  record["sweep"] = {{"study", setup_.study_name},  {"title", point.grid->title},
                     {"point", point.id},           {"repeat", repeat},
                     {"command", setup_.command},   {"seconds", seconds},
                     {"timed_out", child.timed_out}};
  if (file_) {
    file_->append(record, [&] { return is_due(point, repeat); });
  } else {
    write_to_stdout(json_text(record));
    index_.add(record);
  }
  return std::move(record);
}

void Recorder::verify() {
  if (file_) file_->verify();
}

Recorder::Attempt Recorder::run_undisturbed(std::vector<std::string> command,
                                            std::optional<double> time_limit) {
  double seconds = 0;
  for (unsigned tries = 1;; ++tries) {
    const ChildResult child = run_child({command, {}, time_limit, &setup_.interrupt});
    seconds += child.seconds;
    const Json record = record_of(child);
    const std::string_view cause = disturbance_of(child, record);
    const bool is_busy = disturbed_runs_ >= most_tries && cause != flag::suspended;
    if (cause.empty() || tries == most_tries || is_busy) {
      disturbed_runs_ = cause.empty() ? 0 : disturbed_runs_ + 1;
      return {child, record, seconds};
    }
    setup_.say(fmt::format("the run was disturbed while it was measured ({}), so it is repeated",
                           in_words(cause)));
    if (command.back() != quiet_program_option) command.emplace_back(quiet_program_option);
  }
}

/// Ctrl-C and Slurm signal all of a job's processes, and the run may hear first. That is no
/// failure.
void Recorder::wait_for_shared_signal(const ChildResult& child) const {
  const int signal = child.signal != 0 ? child.signal : child.exit_status - 128;
  if (signal != SIGINT && signal != SIGTERM && signal != SIGHUP) return;
  for (int waits = 0; waits < 100; ++waits) {
    if (setup_.interrupt) throw Interrupted();
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

}  // namespace tw
