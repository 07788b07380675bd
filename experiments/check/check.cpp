#include "experiments/check/check.hpp"

#include <fmt/ranges.h>

#include <algorithm>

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

bool has_probe(ModeName mode) { return mode_info(mode).probed_as() == mode; }

class Check {
 public:
  Check(RunRequest request, const Catalog& catalog, const RunControl& control)
      : request_(std::move(request)), catalog_(catalog), control_(control) {
    most_events_ = take("limit", 1'000'000, 1, 1e15);
    storms_ = take("storms", 4, 0, 1e6);
    request_.options["counters"] = "none";
  }

  /// Copying comes first: it cannot be wrong, so what it finds is hidden state. Then come the modes
  /// that most often are.
  std::vector<ModeName> modes() const {
    if (request_.options.contains("mode")) {
      const ModeName mode = resolve(request_, catalog_).settings.mode;
      if (mode_info(mode).is_parallel()) return {mode};
      throw InputError(
          fmt::format("mode {} undoes nothing; name another, or leave out --mode", mode));
    }
    CompilingAhead ahead(catalog_);
    for (const ModeName mode : {"seq", "css"}) ahead.add(in(mode));
    ahead.compile();
    const RunConfig in_seq = resolve(in("seq"), catalog_);
    std::vector<ModeName> modes = in_seq.model.info.modes;
    std::erase_if(modes, [&](ModeName mode) { return !can_run_in_parallel(in_seq, mode); });
    for (const ModeName mode : modes) ahead.add(in(mode));
    ahead.compile();
    std::erase_if(modes, [&](ModeName mode) {  // rcc may have refused the model
      return !catalog_.load(request_.options.at("model"), {mode}).info.has_mode(mode);
    });
    static constexpr std::array<ModeName, 4> first{"css", "rc", "rcc", "iss"};
    std::ranges::stable_sort(modes, {},
                             [](ModeName mode) { return std::ranges::find(first, mode); });
    return modes;
  }

  std::string round_trips(ModeName mode) {
    const RunConfig config = resolve(in(mode), catalog_);
    const std::string name = fmt::format("checking {}", mode);
    const auto [events, reached] = check_round_trips(
        {config, Provisioner(topology_).provide(config).settings, control_.interrupt,
         [&](double fraction) { control_.progress(name, fraction); }, most_events_});
    if (events == 0)
      throw RunError("the model has no event to check; let init send one, or raise --end");
    storm_end_ = reached >= 1e-9 ? reached : config.settings.end;
    return fmt::format("{:<4} {} forward, backward and forward again, to time {:.6g}{}", mode,
                       counted(events, "event"), reached,
                       reached < config.settings.end ? " (--limit checks more)" : "");
  }

  bool has_storms() const { return storms_ != 0; }

  std::string storms(ModeName mode) {
    if (!expected_) expected_ = outcome_of(to_storm_end("seq"));
    std::uint64_t undone = 0;
    for (std::uint64_t seed = 0; seed < storms_; ++seed) {
      RunRequest storm = to_storm_end(mode);
      storm.options.insert({{"procs", std::to_string(std::array{2, 5, 16, 64}[seed % 4])},
                            {"schedule", "interleaved"},
                            {"schedule-seed", std::to_string(seed)}});
      if (mode_info(mode).can_roll_back() && seed % 2 == 0) storm.options["undo-share"] = "0.3";
      if (mode == "lookback") storm.options["lookback"] = seed % 3 == 0 ? "0" : "0.5";
      try {
        const Outcome found = outcome_of(storm);
        undone += found.events.rolled_back;
        if (found.digest == expected_->digest &&
            found.events.committed == expected_->events.committed)
          continue;
        throw RunError(
            fmt::format("it commits {} with digest {:016x}, and mode seq {} with {:016x}",
                        counted(found.events.committed, "event"), found.digest,
                        expected_->events.committed, expected_->digest));
      } catch (const RunError& error) {
        throw RunError(
            fmt::format("mode {} fails in a rollback storm: {}; replay it with: twstudy run {}",
                        mode, error.what(), shell_text(arguments_of(storm))));
      }
    }
    return fmt::format("{:<4} {} gave the sequential digest, and {}", mode,
                       counted(storms_, "storm"),
                       mode_info(mode).can_roll_back() ? "undid " + counted(undone, "event")
                                                       : "kept the least delay");
  }

 private:
  std::uint64_t take(const std::string& name, std::uint64_t usual, double min, double max) {
    const auto given = request_.options.extract(name);
    return given ? static_cast<std::uint64_t>(parse_whole("--" + name, given.mapped(), min, max))
                 : usual;
  }

  RunRequest in(ModeName mode) const {
    RunRequest request = request_;
    request.options["mode"] = mode;
    return request;
  }

  RunRequest to_storm_end(ModeName mode) const {
    RunRequest request = in(mode);
    request.options["end"] = number_text(storm_end_);
    return request;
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
  double storm_end_ = 0;
  std::optional<Outcome> expected_;
};

}  // namespace

std::vector<Option> check_options() {
  std::vector<std::string> undoing = mode_names();
  std::erase_if(undoing, [](ModeName mode) { return !mode_info(mode).is_parallel(); });
  std::vector<Option> options = run_options(Option::of_check);
  *std::ranges::find(options, "mode", &Option::name) = {
      "mode", fmt::format("{}", fmt::join(undoing, "|")), "Check only this mode (default all)"};
  options.push_back({"limit", "EVENTS", "Most events to check in each mode (default 1000000)"});
  options.push_back({"storms", "N", "Rollback storms in each mode (default 4)"});
  return options;
}

void check_model(const RunRequest& request, const Catalog& catalog, const RunControl& control,
                 const std::function<void(const std::string&)>& passed) {
  Check check(request, catalog, control);
  const std::vector<ModeName> modes = check.modes();
  if (!has_probe(modes.front())) passed(check.round_trips(mode_info(modes.front()).probed_as()));
  for (const ModeName mode : modes) {
    if (has_probe(mode)) passed(check.round_trips(mode));
  }
  if (!check.has_storms()) return;
  for (const ModeName mode : modes) passed(check.storms(mode));
}

}  // namespace tw
