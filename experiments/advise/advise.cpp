#include "experiments/advise/advise.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/parse.hpp"
#include "base/standard_output.hpp"
#include "experiments/advise/contest.hpp"
#include "experiments/advise/ledger.hpp"
#include "experiments/check/check.hpp"
#include "experiments/config/compiling_ahead.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

// Shares of the budget.
constexpr double checking_share = 1.0 / 6;
constexpr double profiling_share = 1.0 / 8;
constexpr double seq_run_share = 1.0 / 300;  // for two PEs; more PEs need a longer run
constexpr double slow_run_share = 1.0 / 10;

constexpr double shortest_timing = 0.06;  // just enough not to be flagged
constexpr double shortest_run = 0.005;    // in mode seq; repeats of less are mostly set-up
constexpr double earliest_end = 1e-9;
constexpr double latest_end = 1e15;

std::string pe_counts(PeId cores) {
  std::vector<PeId> counts;
  for (PeId pes = 2; pes < cores; pes *= 2) counts.push_back(pes);
  counts.push_back(cores);
  return fmt::format("{}", fmt::join(counts, ","));
}

RunRequest with(RunRequest request, const std::map<std::string, std::string>& options) {
  for (const auto& [name, text] : options) request.options[name] = text;
  return request;
}

class Adviser {
 public:
  Adviser(const AdviseSetup& setup, const Catalog& catalog)
      : setup_(setup), catalog_(catalog), request_(setup.request) {
    read_lists();
    request_.options.erase("profile");
    raced_ = with(request_, {{"counters", "none"}});
    raced_.options.erase("machine");
    raced_.options.try_emplace("min-time", number_text(shortest_timing));
  }

  Json run() {
    const RunConfig whole = build();
    facts_ = {{"budget", setup_.budget}, {"whole_end", whole.settings.end}, {"interrupted", false}};
    if (std::filesystem::exists(setup_.out)) ledger_.emplace(setup_, catalog_, topology_);
    if (!ledger_ || !ledger_->has(first_rung(whole.settings.end), 0)) check();
    if (!ledger_) open_ledger();
    try {
      const double events = choose_end(whole.settings.end);
      choose_least_delay(whole, events);
      race(whole.needs.lps);
    } catch (const Interrupted&) {
      ledger_->verify();
      if (!facts_.contains("runs"))
        throw Interrupted("interrupted before the race; the same command resumes");
      facts_["interrupted"] = true;
    }
    ledger_->verify();
    facts_["seconds"] = ledger_->seconds();
    facts_["arguments"] = arguments_of(request_);
    RunRequest for_seq = in_seq(request_);
    for_seq.options.erase("mode");
    facts_["seq_arguments"] = arguments_of(for_seq);
    return facts_;
  }

 private:
  /// Takes them out of the request, and refuses all that can be refused without a compiler.
  void read_lists() {
    RunRequest lists{{{"procs", pe_counts(parse_procs("auto"))},
                      {"mapping", TWSTUDY_HAS_METIS ? "model,profile" : "model"}},
                     {}};
    for (auto& [name, text] : lists.options) {
      if (const auto given = request_.options.extract(name)) text = given.mapped();
    }
    places_ = make_study(std::nullopt, lists, catalog_).grids.front().axes;
    const auto modes = request_.options.extract("mode");
    if (modes && folded(modes.mapped()) != "all") {
      for (const std::string_view name : split(modes.mapped(), ','))
        named_modes_.push_back(part_of({{{"mode", std::string(name)}}, {}}).mode);
    }
    PeId most = 1;
    for (const Axis& axis : places_) {
      for (const std::string& value : axis.values)
        most = std::max(most,
                        resolve_without_model(with(request_, {{axis.name, value}})).settings.pes);
    }
    // All that race must be one simulation.
    if (catalog_.is_program(request_.options.at("model")))
      request_.options.try_emplace("ranks", std::to_string(most));
  }

  /// Returns the run that the user has in mind, in mode seq.
  RunConfig build() {
    const Muted muted;
    // Mode conservative is compiled with the others, though its delay may be found only later.
    const RunRequest any = with(of_check(), {{"least-delay", "1"}});
    modes_ = named_modes_.empty() ? parallel_modes(any, catalog_) : named_modes_;
    std::erase_if(modes_, [](std::string_view mode) { return !mode_info(mode).is_parallel(); });
    CompilingAhead ahead(catalog_);
    ahead.add(in_seq(raced_));
    for (const std::string_view mode : modes_) ahead.add(with(any, {{"mode", std::string(mode)}}));
    ahead.compile();
    for (const std::string_view mode : modes_)
      resolve(with(any, {{"mode", std::string(mode)}}), catalog_);
    return resolve(in_seq(raced_), catalog_);
  }

  RunRequest of_check() const {
    RunRequest request = request_;
    std::erase_if(request.options,
                  [](const auto& each) { return !option_has(each.first, Option::of_check); });
    return request;
  }

  static RunRequest in_seq(const RunRequest& request) {
    const Grid grid = in_mode_seq(grid_of(request));
    return Point{&grid, 0, false, false}.request();
  }

  void check() const {
    const Muted muted;
    setup_.status("checking that events are undone exactly");
    const double seconds = std::min(usual_check_seconds, checking_share * setup_.budget);
    const auto ignore = [](const std::string&) {};
    if (named_modes_.empty())
      return check_model(of_check(), catalog_, setup_.control, ignore, seconds);
    for (const std::string_view mode : modes_) {
      if (mode_info(mode).is_conservative()) continue;  // its runs are checked as they go
      check_model(with(of_check(), {{"mode", std::string(mode)}}), catalog_, setup_.control, ignore,
                  seconds / static_cast<double>(modes_.size()));
    }
  }

  void open_ledger() {
    std::error_code told_by_the_ledger;
    std::filesystem::create_directories(setup_.out.parent_path(), told_by_the_ledger);
    ledger_.emplace(setup_, catalog_, topology_);
  }

  /// A window that the user has set has a meaning only with the user's end.
  bool keeps_end() const {
    return request_.options.contains("warmup") || request_.options.contains("cooldown");
  }

  const Point& rung(double end) {
    Grid grid = grid_of(in_seq(with(raced_, {{"end", number_text(end)}, {"min-time", "0"}})));
    grid.title = "finding a length for the runs";
    return ledger_->points_of({grid}).front();
  }

  double first_end(double whole) const {
    return keeps_end() ? whole : std::max(earliest_end, rounded(whole / 512, 2));
  }

  const Point& first_rung(double whole) { return rung(first_end(whole)); }

  /// Runs seq for longer and longer, until it can tell what end would fit the budget. Returns the
  /// events for each unit of simulated time.
  double choose_end(double whole) {
    setup_.status("finding a length for the runs");
    const double pes = std::max<PeId>(2, parse_procs("auto"));
    const double wanted = seq_run_share * setup_.budget * std::sqrt(pes / 2);
    const bool may_pass_whole = !request_.options.contains("end") && !keeps_end();
    double end = first_end(whole);
    double most = whole;
    for (unsigned time_outs = 0;;) {
      const Ledger::Entry run = ledger_->run(rung(end), 0, longest_run());
      if (run.timed_out) {
        if (keeps_end() || ++time_outs == 3) throw too_slow();
        most = end = std::max(earliest_end, rounded(end / 64, 2));
        continue;
      }
      const double busy = run.rate > 0 ? run.events / run.rate : 0;
      if (busy < wanted / 8 && end < most) {
        end = 16 * end > most ? most : rounded(8 * end, 2);
        continue;
      }
      double chosen = end * std::max(wanted, run.seconds - busy) / std::max(busy, 1e-9);
      chosen = 2 * chosen < most && !keeps_end() ? rounded(chosen, 2) : most;
      if (end == whole && may_pass_whole && busy > 0 && busy < shortest_run)
        chosen = rounded(end * std::min(100.0, 2 * shortest_run / busy), 2);
      facts_["end"] = chosen = std::clamp(chosen, earliest_end, latest_end);
      raced_.options["end"] = number_text(chosen);
      return run.events / end;
    }
  }

  double longest_run() const { return std::max(5.0, setup_.budget / 2); }

  RunError too_slow() const {
    return RunError(fmt::format(
        "the budget of {} s is too small: one run in mode seq takes over {} s; raise --budget",
        number_text(setup_.budget), number_text(longest_run())));
  }

  /// With under one event in a least delay, no two PEs could work at once.
  void choose_least_delay(const RunConfig& whole, double events) {
    if (std::ranges::count(modes_, "conservative") == 0) return;
    const auto given = request_.options.find("least-delay");
    const std::optional<double> stated =
        given != request_.options.end() ? resolve_without_model(request_).settings.least_delay
        : whole.program                 ? std::nullopt  // ROSS has a default for it
                                        : whole.needs.least_delay;
    const auto find = [&] {
      const Muted muted;
      return find_least_delay(resolve(in_seq(raced_), catalog_), topology_, setup_.control);
    };
    const double delay = stated ? *stated : find();
    const bool is_useful = delay * events >= 1;
    facts_["least_delay"] = {{"value", delay},
                             {"found", !stated},
                             {"useful", is_useful},
                             {"unbounded", delay >= longest_least_delay}};
    if (!is_useful) std::erase(modes_, "conservative");
    if (!stated) found_delay_ = delay;
  }

  std::vector<Point> entrants_points(LpId lps) {
    std::vector<Grid> grids{in_mode_seq(grid_of(raced_))};
    for (const std::string_view mode : modes_) {
      Grid& grid = grids.emplace_back(grid_of(with(raced_, {{"mode", std::string(mode)}})));
      for (const Axis& axis : places_) set_axis(axis, grid);
      if (found_delay_ && mode == "conservative")
        set_axis({"least-delay", false, {number_text(*found_delay_)}}, grid);
    }
    std::vector<Point> points = ledger_->points_of(grids);
    std::ranges::stable_sort(points, {}, &Point::pes);
    const PeId fewest = points.size() > 1 ? points[1].pes : 1;
    std::erase_if(points, [&](const Point& point) {
      return (point.pes > lps && point.pes > fewest) ||
             (point.pes == 1 && folded(mapping_of(point)) == "profile");
    });
    return points;
  }

  static std::string mapping_of(const Point& point) { return point.request().options["mapping"]; }

  /// Misses come too, if hardware counts them or the user has asked for a source.
  const Point& profiled(const Point& point) {
    RunRequest request = with(point.request(), {{"profile", "true"}});
    if (!request_.options.contains("min-time"))
      request.options["min-time"] =
          number_text(rounded(std::clamp(setup_.budget / 600, shortest_timing, 0.2), 2));
    const bool has_source =
        request_.options.contains("counters") || request_.options.contains("machine");
    if (has_source || !Provisioner(topology_).models_caches(resolve_without_model(request_))) {
      request.options.erase("counters");
      request.options.insert(request_.options.lower_bound("counters"),
                             request_.options.upper_bound("counters"));
      request.options.insert(request_.options.lower_bound("machine"),
                             request_.options.upper_bound("machine"));
    }
    return ledger_->points_of({grid_of(request)}).front();
  }

  void race(LpId lps) {
    const std::vector<Point> points = entrants_points(lps);
    std::vector<Entrant> entrants;
    entrants.reserve(points.size());
    for (const Point& point : points)
      entrants.push_back({point.mode, point.pes, mapping_of(point)});
    std::optional<Contest> contest;
    contest.emplace(entrants, [&](std::size_t number, bool with_profile) {
      const Entrant& entrant = contest->entrants()[number];
      const Point& point = with_profile ? profiled(points[number]) : points[number];
      const unsigned repeat = with_profile ? entrant.profiles : entrant.runs;
      if (repeat == 0 && !ledger_->has(point, repeat)) {
        setup_.status(fmt::format("{} {} on {}{}", with_profile ? "profiling" : "trying",
                                  point.mode, counted(point.pes, "PE"),
                                  entrant.mapping == "profile" ? ", with a profiled mapping" : ""));
      }
      std::optional<double> limit = number == 0
                                        ? longest_run()
                                        : std::max({2.0, slow_run_share * setup_.budget,
                                                    5 * contest->entrants().front().seconds});
      if (with_profile) limit.reset();
      const Ledger::Entry run = ledger_->run(point, repeat, limit);
      if (run.timed_out && number == 0) throw too_slow();
      Json& runs = facts_["runs"];
      if (with_profile && repeat != 0)
        runs.erase(std::find(runs.begin(), runs.end(), Json{point.id, repeat - 1}));
      runs.push_back({point.id, repeat});
      return Contest::Timing{
          run.ran_as_asked && run.rate > 0 ? std::optional(run.rate) : std::nullopt, run.seconds,
          run.profiled_rate};
    });
    contest->on_round = [&](std::size_t count) {
      setup_.status(
          fmt::format("racing {} of {}; {} leads; at most {} left", count,
                      counted(points.size(), "way"), contest->leader().mode,
                      duration_text(contest->seconds_left() + profiling_share * setup_.budget)));
    };
    for (const std::string_view mode : modes_) facts_["modes"].push_back(mode);
    const double checked = std::min(usual_check_seconds, checking_share * setup_.budget);
    contest->race((1 - profiling_share) * setup_.budget - checked - ledger_->seconds());
    contest->profile(profiling_share * setup_.budget);
  }

  const AdviseSetup& setup_;
  const Catalog& catalog_;
  Topology topology_ = Topology::host();
  RunRequest request_;  // the user's, without the lists
  RunRequest raced_;    // what all timed runs share
  std::vector<Axis> places_;
  std::vector<std::string_view> named_modes_;
  std::vector<std::string_view> modes_;
  std::optional<double> found_delay_;
  std::optional<Ledger> ledger_;
  Json facts_;
};

}  // namespace

Json advise(const AdviseSetup& setup, const Catalog& catalog) {
  return Adviser(setup, catalog).run();
}

}  // namespace tw
