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
#include "ross/program.hpp"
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

bool is_refused(const RunRequest& request, const Catalog& catalog,
                std::vector<std::string>* refusals) {
  std::string why;
  try {
    resolve(request, catalog);
  } catch (const ImpossibleRun& error) {
    why = error.what();
    why.resize(std::min(why.size(), why.rfind("; ")));  // without the remedy
  } catch (const RunError& error) {
    why = fmt::format("in mode {}, {}", request.options.at("mode"), error.what());
  }
  if (refusals != nullptr && !why.empty()) refusals->push_back(why);
  return !why.empty();
}

class Check {
 public:
  Check(RunRequest request, const Catalog& catalog, const RunControl& control, double seconds)
      : request_(std::move(request)), catalog_(catalog), control_(control) {
    const bool has_limit = request_.options.contains("limit");
    most_events_ = take("limit", 1'000'000, 1, 1e15);
    storms_ = take("storms", 4, 0, 1e6);
    request_.options["counters"] = "none";
    choose_ranks();
    modes_ = request_.options.contains("mode") ? std::vector{named_mode()}
                                               : parallel_modes(request_, catalog, &refusals_);
    if (modes_.empty())
      throw InputError(
          fmt::format("no mode can run it on several PEs: {}", fmt::join(refusals_, ". ")));
    if (!has_limit) share_ = Seconds(seconds / 2 / static_cast<double>(modes_.size()));
  }

  const std::vector<ModeName>& modes() const { return modes_; }

  const std::vector<std::string>& refusals() const { return refusals_; }
  bool is_of_program() const { return catalog_.is_program(request_.options.at("model")); }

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
    auto [end, last_end] = storm_ends(mode);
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

  /// Only with two can a ROSS program have stragglers, but some programs allow only one.
  void choose_ranks() {
    if (!request_.options.contains("model") || !is_of_program() ||
        request_.options.contains("ranks"))
      return;
    request_.options["ranks"] = "1";
    resolve(in_mode(request_, "seq"), catalog_);
    try {
      request_.options["ranks"] = "2";
      resolve(in_mode(request_, "seq"), catalog_);
    } catch (const RunError&) {
      request_.options["ranks"] = "1";
    }
  }

  /// The first, and the latest.
  std::pair<double, double> storm_ends(ModeName mode) const {
    if (const auto own = storm_ends_.find(mode_info(mode).probed_as()); own != storm_ends_.end())
      return own->second;
    if (!storm_ends_.empty()) return storm_ends_.begin()->second;
    const double end = resolve(in_mode(request_, mode), catalog_).settings.end;
    return {share_ ? end / 512 : end, end};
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
    const RunConfig alone = resolve(storm, catalog_);
    const Outcome& expected = expected_of(alone);
    const int pes = std::min(std::array{2, 5, 16, 64}[seed % 4],
                             alone.program ? alone.program->command().ranks : 64);
    storm.options.insert({{"procs", std::to_string(pes)},
                          {"schedule", "interleaved"},
                          {"schedule-seed", std::to_string(seed)}});
    if (mode_info(mode).can_roll_back() && (seed % 2 == 0 || pes == 1))
      storm.options["undo-share"] = "0.3";
    if (mode == "lookback") storm.options["lookback"] = seed % 3 == 0 ? "0" : "0.5";
    try {
      const Outcome found = outcome_of(resolve(storm, catalog_));
      if (found.digest == expected.digest && found.events.committed == expected.events.committed)
        return found.events.rolled_back;
      if (const std::string place = alone.program ? alone.program->what_differs() : "";
          !place.empty())
        throw RunError("it differs from mode seq in " + place);
      throw RunError(fmt::format("it commits {} with digest {:016x}, and mode seq {} with {:016x}",
                                 counted(found.events.committed, "event"), found.digest,
                                 expected.events.committed, expected.digest));
    } catch (const RunError& error) {
      throw RunError(
          fmt::format("mode {} fails in a rollback storm: {}; replay it with: twstudy run {}", mode,
                      error.what(), shell_text(arguments_of(storm))));
    }
  }

  const Outcome& expected_of(RunConfig config) {
    const std::pair key(config.settings.end, config.program.get());
    config.settings.mode = "seq";
    if (!expected_.contains(key)) expected_[key] = outcome_of(std::move(config));
    return expected_[key];
  }

  Outcome outcome_of(RunConfig config) const {
    const RunControl quiet{control_.interrupt, control_.progress, {}, false};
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
  std::vector<std::string> refusals_;
  std::vector<ModeName> modes_;
  std::optional<Seconds> share_;  // for a mode's round trips, and again for its storms
  std::map<ModeName, std::pair<double, double>> storm_ends_;
  std::map<std::pair<double, const ross::Program*>, Outcome> expected_;  // by the end time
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
std::vector<ModeName> parallel_modes(const RunRequest& request, const Catalog& catalog,
                                     std::vector<std::string>* refusals) {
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
  if (in_seq.program)
    std::erase_if(modes, [&](ModeName mode) {
      return is_refused(in_mode(request, mode), catalog, refusals);
    });
  static constexpr std::array<ModeName, 4> first{"css", "rc", "rcc", "iss"};
  std::ranges::stable_sort(modes, {}, [](ModeName mode) { return std::ranges::find(first, mode); });
  return modes;
}

void check_model(const RunRequest& request, const Catalog& catalog, const RunControl& control,
                 const std::function<void(const std::string&)>& say, double seconds) {
  Check check(request, catalog, control, seconds);
  const std::vector<ModeName>& modes = check.modes();
  for (const std::string& refusal : check.refusals()) say("--  " + refusal);
  const auto passed = [&](const std::string& step) { say("ok  " + step); };
  if (!has_probe(modes.front()) && !check.is_of_program())
    passed(check.round_trips(mode_info(modes.front()).probed_as()));
  for (const ModeName mode : modes) {
    if (has_probe(mode)) passed(check.round_trips(mode));
  }
  if (!check.has_storms()) return;
  for (const ModeName mode : modes) passed(check.storms(mode));
}

}  // namespace tw
