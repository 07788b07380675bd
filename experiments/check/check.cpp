#include "experiments/check/check.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <map>

#include "base/child.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/config/compiling_ahead.hpp"
#include "experiments/run/provision.hpp"
#include "experiments/verify/round_trips.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

using ModeName = std::string_view;
using Seconds = std::chrono::duration<double>;

bool has_probe(ModeName mode) { return mode_info(mode).probed_as() == mode; }

RunRequest in_mode(RunRequest request, ModeName mode) {
  request.options["mode"] = mode;
  return request;
}

class Check {
 public:
  Check(RunRequest request, const Catalog& catalog, const RunControl& control, double seconds)
      : request_(std::move(request)), catalog_(catalog), control_(control) {
    const bool has_limit = request_.options.contains("limit");
    most_events_ = take("limit", 1'000'000, 1, 1e15);
    storms_ = take("storms", 4, 0, 1e6);
    request_.options["counters"] = "none";
    modes_ = request_.options.contains("mode") ? std::vector{named_mode()}
                                               : parallel_modes(request_, catalog);
    if (!has_limit) share_ = Seconds(seconds / 2 / static_cast<double>(modes_.size()));
  }

  const std::vector<ModeName>& modes() const { return modes_; }

  std::string round_trips(ModeName mode) {
    const RunConfig config = resolve(in_mode(request_, mode), catalog_);
    const double end = config.settings.end;
    const std::string name = fmt::format("checking {}", mode);
    RoundTripSetup setup{config, Provisioner(topology_).provide(config).settings,
                         control_.interrupt,
                         [&](double fraction) { control_.progress(name, fraction); }, most_events_};
    if (share_) setup.time_limit = std::chrono::duration_cast<Clock::duration>(*share_);
    const auto [events, reached] = check_round_trips(setup);
    if (events == 0)
      throw RunError("the model has no event to check; let init send one, or raise --end");
    const double first = reached >= 1e-9 ? reached : end;
    const double further = static_cast<double>(most_events_) / static_cast<double>(events);
    storm_ends_[mode] = {first, std::min(end, first * further)};
    return fmt::format(
        "{:<4} {} forward, backward and forward again, to time {:.6g}{}", mode,
        counted(events, "event"), reached,
        reached < end ? fmt::format(" of {} (--limit checks more)", number_text(end)) : "");
  }

  bool has_storms() const { return storms_ != 0; }

  /// A storm is quicker than round trips, so each goes as much further as its time allows.
  std::string storms(ModeName mode) {
    auto [end, last_end] = storm_ends_.at(mode_info(mode).probed_as());
    std::uint64_t undone = 0;
    double furthest = 0;
    for (std::uint64_t seed = 0; seed < storms_; ++seed) {
      const Clock::time_point start = Clock::now();
      undone += storm(mode, seed, end);
      furthest = std::max(furthest, end);
      if (!share_) continue;
      const double room = *share_ / std::min<std::uint64_t>(4, storms_) / (Clock::now() - start);
      end = std::clamp(rounded(end * std::min(room, 8.0), 2), std::min(end, last_end), last_end);
    }
    return fmt::format("{:<4} {} gave the sequential digest, and {}, up to time {:.6g}", mode,
                       counted(storms_, "storm"),
                       mode_info(mode).can_roll_back() ? "undid " + counted(undone, "event")
                                                       : "kept the least delay",
                       furthest);
  }

 private:
  std::uint64_t take(const std::string& name, std::uint64_t usual, double min, double max) {
    const auto given = request_.options.extract(name);
    return given ? static_cast<std::uint64_t>(parse_whole("--" + name, given.mapped(), min, max))
                 : usual;
  }

  ModeName named_mode() const {
    const ModeName mode = resolve(request_, catalog_).settings.mode;
    if (mode_info(mode).is_parallel()) return mode;
    throw InputError(
        fmt::format("mode {} undoes nothing; name another, or leave out --mode", mode));
  }

  /// Returns the events that it undid.
  std::uint64_t storm(ModeName mode, std::uint64_t seed, double end) {
    RunRequest storm = in_mode(request_, mode);
    storm.options["end"] = number_text(end);
    if (!expected_.contains(end)) expected_[end] = outcome_of(in_mode(storm, "seq"));
    const Outcome& expected = expected_[end];
    storm.options.insert({{"procs", std::to_string(std::array{2, 5, 16, 64}[seed % 4])},
                          {"schedule", "interleaved"},
                          {"schedule-seed", std::to_string(seed)}});
    if (mode_info(mode).can_roll_back() && seed % 2 == 0) storm.options["undo-share"] = "0.3";
    if (mode == "lookback") storm.options["lookback"] = seed % 3 == 0 ? "0" : "0.5";
    try {
      const Outcome found = outcome_of(storm);
      if (found.digest == expected.digest && found.events.committed == expected.events.committed)
        return found.events.rolled_back;
      throw RunError(fmt::format("it commits {} with digest {:016x}, and mode seq {} with {:016x}",
                                 counted(found.events.committed, "event"), found.digest,
                                 expected.events.committed, expected.digest));
    } catch (const RunError& error) {
      throw RunError(
          fmt::format("mode {} fails in a rollback storm: {}; replay it with: twstudy run {}", mode,
                      error.what(), shell_text(arguments_of(storm))));
    }
  }

  Outcome outcome_of(const RunRequest& request) const {
    const RunControl quiet{control_.interrupt, control_.progress, {}, false};
    RunConfig config = resolve(request, catalog_);
    config.settings.checks_rebuilding = true;
    config.verifies = false;
    config.min_time = 0;
    return run(config, topology_, quiet).outcome();
  }

  RunRequest request_;
  const Catalog& catalog_;
  const RunControl& control_;
  Topology topology_ = Topology::host();
  std::uint64_t most_events_;
  std::uint64_t storms_;
  std::vector<ModeName> modes_;
  std::optional<Seconds> share_;  // for a mode's round trips, and again for its storms
  std::map<ModeName, std::pair<double, double>> storm_ends_;  // the first, and the latest
  std::map<double, Outcome> expected_;                        // by the end time
};

}  // namespace

std::vector<Option> check_options() {
  std::vector<std::string> undoing = mode_names();
  std::erase_if(undoing, [](ModeName mode) { return !mode_info(mode).is_parallel(); });
  std::vector<Option> options = run_options(Option::of_check);
  *std::ranges::find(options, "mode", &Option::name) = {
      "mode", fmt::format("{}", fmt::join(undoing, "|")), "Check only this mode (default all)"};
  options.push_back(
      {"limit", "EVENTS", "Events to check in each mode (default: what fits 12 s, up to 1000000)"});
  options.push_back({"storms", "N", "Rollback storms in each mode (default 4)"});
  return options;
}

/// Copying cannot be wrong, so what its check finds is hidden state. That is why it comes first.
std::vector<ModeName> parallel_modes(const RunRequest& request, const Catalog& catalog) {
  CompilingAhead ahead(catalog);
  for (const ModeName mode : {"seq", "css"}) ahead.add(in_mode(request, mode));
  ahead.compile();
  const RunConfig in_seq = resolve(in_mode(request, "seq"), catalog);
  std::vector<ModeName> modes;
  for (const ModeInfo& mode : all_modes()) {
    const bool has_it = mode.is_conservative() || in_seq.model.info.has_mode(mode.name);
    if (has_it && can_run_in_parallel(in_seq, mode.name)) modes.push_back(mode.name);
  }
  for (const ModeName mode : modes) ahead.add(in_mode(request, mode));
  ahead.compile();
  std::erase_if(modes, [&](ModeName mode) {  // rcc may have refused the model
    return mode_info(mode).is_generated() &&
           !catalog.load(request.options.at("model"), {mode}).info.has_mode(mode);
  });
  static constexpr std::array<ModeName, 4> first{"css", "rc", "rcc", "iss"};
  std::ranges::stable_sort(modes, {}, [](ModeName mode) { return std::ranges::find(first, mode); });
  return modes;
}

void check_model(const RunRequest& request, const Catalog& catalog, const RunControl& control,
                 const std::function<void(const std::string&)>& passed, double seconds) {
  Check check(request, catalog, control, seconds);
  const std::vector<ModeName>& modes = check.modes();
  if (!has_probe(modes.front())) passed(check.round_trips(mode_info(modes.front()).probed_as()));
  for (const ModeName mode : modes) {
    if (has_probe(mode)) passed(check.round_trips(mode));
  }
  if (!check.has_storms()) return;
  for (const ModeName mode : modes) passed(check.storms(mode));
}

}  // namespace tw
