#include "experiments/check.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "experiments/child.hpp"
#include "experiments/parse.hpp"
#include "experiments/provision.hpp"
#include "experiments/sweep/plan.hpp"
#include "sim/check/round_trips.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

class Check {
 public:
  Check(RunRequest request, const Catalog& catalog, const RunControl& control)
      : request_(std::move(request)), catalog_(catalog), control_(control) {
    most_events_ = take("limit", 1'000'000, 1, 1e15);
    storms_ = take("storms", 4, 0, 1e6);
    request_.options["counters"] = "none";
  }

  /// Copying comes first: it cannot be wrong, so what it finds is hidden state.
  std::vector<Mode> modes() const {
    if (request_.options.contains("mode")) {
      const Mode mode = resolve(request_, catalog_).settings.mode;
      if (can_roll_back(mode)) return {mode};
      throw InputError(
          fmt::format("mode {} undoes nothing; name another, or leave out --mode", name_of(mode)));
    }
    const std::vector<Mode> offered = resolve(in(Mode::seq), catalog_).model.info.modes;
    std::vector<Mode> modes{Mode::css,   Mode::rc,     Mode::rcc, Mode::iss,     Mode::pss,
                            Mode::janus, Mode::stream, Mode::prc, Mode::lookback};
    std::erase_if(modes, [&](Mode mode) { return std::ranges::count(offered, mode) == 0; });
    return modes;
  }

  std::string round_trips(Mode mode) {
    const RunConfig config = resolve(in(mode), catalog_);
    const std::string name = fmt::format("checking {}", name_of(mode));
    const auto [events, reached] = check_round_trips(
        {config.model.module, config.model.file, config.parameters,
         Provisioner(topology_).provide(config).settings, most_events_, control_.interrupt,
         [&](double fraction) { control_.progress(name, fraction); }});
    if (events == 0)
      throw RunError("the model has no event to check; let init send one, or raise --end");
    storm_end_ = reached >= 1e-9 ? reached : config.settings.end;
    return fmt::format("{:<4} {} forward, backward and forward again, to time {:.6g}{}",
                       name_of(mode), counted(events, "event"), reached,
                       reached < config.settings.end ? " (--limit checks more)" : "");
  }

  bool has_storms() const { return storms_ != 0; }

  std::string storms(Mode mode) {
    if (!expected_) expected_ = outcome_of(to_storm_end(Mode::seq));
    std::uint64_t undone = 0;
    for (std::uint64_t seed = 0; seed < storms_; ++seed) {
      RunRequest storm = to_storm_end(mode);
      storm.options.insert({{"procs", std::to_string(std::array{2, 5, 16, 64}[seed % 4])},
                            {"schedule", "interleaved"},
                            {"schedule-seed", std::to_string(seed)}});
      if (mode == Mode::lookback) storm.options["lookback"] = seed % 3 == 0 ? "0" : "0.5";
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
                        name_of(mode), error.what(), shell_text(arguments_of(storm))));
      }
    }
    return fmt::format("{:<4} {} gave the sequential digest, and undid {}", name_of(mode),
                       counted(storms_, "storm"), counted(undone, "event"));
  }

 private:
  std::uint64_t take(const std::string& name, std::uint64_t usual, double min, double max) {
    const auto given = request_.options.extract(name);
    return given ? static_cast<std::uint64_t>(parse_whole("--" + name, given.mapped(), min, max))
                 : usual;
  }

  RunRequest in(Mode mode) const {
    RunRequest request = request_;
    request.options["mode"] = name_of(mode);
    return request;
  }

  RunRequest to_storm_end(Mode mode) const {
    RunRequest request = in(mode);
    request.options["end"] = number_text(storm_end_);
    return request;
  }

  Outcome outcome_of(const RunRequest& request) const {
    const RunControl quiet{control_.interrupt, control_.progress, {}, false};
    RunConfig config = resolve(request, catalog_);
    config.settings.checks_rebuilding = true;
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

std::vector<RunOption> check_options() {
  std::vector<RunOption> options;
  for (RunOption& option : run_options()) {
    if (option.name == "mode")
      option = {"mode", fmt::format("{}", fmt::join(std::span(mode_names).subspan(2), "|")),
                "Check only this mode (default all)"};
    for (const char* name : {"model", "mode", "end", "seed", "period", "zero-delay-limit"}) {
      if (option.name == name) options.push_back(option);
    }
  }
  options.push_back({"limit", "EVENTS", "Most events to check in each mode (default 1000000)"});
  options.push_back({"storms", "N", "Rollback storms in each mode (default 4)"});
  return options;
}

void check_model(const RunRequest& request, const Catalog& catalog, const RunControl& control,
                 const std::function<void(const std::string&)>& passed) {
  Check check(request, catalog, control);
  const std::vector<Mode> modes = check.modes();
  if (is_engine(modes.front())) passed(check.round_trips(Mode::rc));  // they undo with reverse
  for (const Mode mode : modes) {
    if (!is_engine(mode)) passed(check.round_trips(mode));
  }
  if (!check.has_storms()) return;
  for (const Mode mode : modes) passed(check.storms(mode));
}

}  // namespace tw
