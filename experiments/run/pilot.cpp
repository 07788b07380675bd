#include "experiments/run/pilot.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/standard_output.hpp"
#include "base/text.hpp"
#include "experiments/config/options.hpp"
#include "experiments/run/partition.hpp"
#include "experiments/run/real_pass.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

/// A simulation on one PE, which its owner steps. No driver will do, since the model must not
/// be asked for the results of an unfinished run.
struct SoloRun {
  template <class Model>
  SoloRun(const ModelFactory& factory, const Model& model, Settings settings,
          const std::atomic<bool>& stop) {
    settings.pes = 1;
    settings.pe_of = {};
    settings.undo_share = settings.extra_work = 0;
    settings.warmup = settings.cooldown = 0;
    simulation = factory.create(model, settings);
    simulation->set_up(0, watchdog.activity(), stop);
    simulation->pass_edge(0);
  }

  Watchdog watchdog{Watchdog::Order::sequential};
  std::unique_ptr<Simulation> simulation;
};

/// When a pilot stops. All but `latest`, which is a share of the end time, are numbers of events.
struct PilotLength {
  static constexpr std::uint64_t fewest = 100'000;

  std::uint64_t enough_for_each;
  std::uint64_t most;
  double latest;
};

constexpr PilotLength asked_pilot{256, 16'000'000, 1};
constexpr PilotLength cheap_pilot{64, 4'000'000, 0.05};

class TrafficCounter final : public TrafficObserver {
 public:
  TrafficCounter(LpId lps, PilotLength length) : length_(length), loads_(lps) {}

  void ran(LpId lp, const detail::EventHeader* cause,
           std::span<detail::EventHeader* const> sent) override {
    if (cause == nullptr) return;
    ++events_;
    ++loads_[lp];
    for (const detail::EventHeader* event : sent) {
      const auto [low, high] = std::minmax(lp, event->target);
      if (low != high && pairs_.size() < length_.most)
        pairs_.push_back(std::uint64_t{low} << 32 | high);
    }
  }

  /// The share of the pilot that is done, if `passed` is that of the run's simulated time.
  double done(double passed) const {
    const auto share = [](std::uint64_t part, std::uint64_t whole) {
      return static_cast<double>(part) / static_cast<double>(whole);
    };
    const auto [enough_for_each, most, latest] = length_;
    const double enough = std::max(10 * passed, share(events_, enough_for_each * loads_.size()));
    return std::max({passed / latest, std::min(share(events_, PilotLength::fewest), enough),
                     share(events_, most), share(pairs_.size(), most)});
  }

  Traffic finish(double time) {
    Traffic traffic{std::move(loads_), {}, time};
    std::ranges::sort(pairs_);
    for (auto first = pairs_.begin(); first != pairs_.end();) {
      const auto end = std::find_if(first, pairs_.end(), [&](auto pair) { return pair != *first; });
      traffic.links.push_back({static_cast<LpId>(*first >> 32), static_cast<LpId>(*first),
                               static_cast<std::uint32_t>(end - first)});
      first = end;
    }
    return traffic;
  }

 private:
  PilotLength length_;
  std::uint64_t events_ = 0;
  std::vector<std::uint32_t> loads_;
  std::vector<std::uint64_t> pairs_;  // the two LPs of each event that went from one to the other
};

/// It compares times as mode conservative does, since a delay is rounded as it is added.
struct DelayFinder final : TrafficObserver {
  void ran(LpId lp, const detail::EventHeader* cause,
           std::span<detail::EventHeader* const> sent) override {
    if (cause == nullptr) return;
    const double now = cause->key.time;
    for (const detail::EventHeader* event : sent) {
      for (double shrink = 1; event->target != lp && event->key.time < now + least; shrink -= 1e-5)
        least = rounded((event->key.time - now) * shrink, 6);
    }
  }

  double least = longest_least_delay;
};

struct Population {
  std::uint64_t most;
  std::string until;  // empty if that is for the whole run
};

Population population_of(const PassSetup& setup) try {
  const Muted muted;
  Settings settings = setup.provision.settings;
  settings.mode = "none";
  settings.classic = Switches::as_tuned();
  const Module module(ModuleFile(setup.config.model.file_of({settings.mode, true})));
  const auto [watchdog, simulation] =
      SoloRun(module.factory(), setup.config.parameters, settings, std::atomic<bool>(false));
  const auto deadline = Clock::now() + std::chrono::seconds(2);
  Step step = Step::worked;
  while (step != Step::done && step != Step::failed && Clock::now() < deadline)
    step = simulation->step(0);
  return {simulation->finish().pending_peak,
          step == Step::done ? "" : " up to time " + number_text(simulation->gvt(0))};
} catch (const std::exception&) {  // a later failure, which the user meets once the pool will do
  return {0, " so far"};
}

/// It is the same in every mode. One thread must soon have made the first events.
bool is_worth_a_pilot(const PassSetup& setup) {
  const Settings& settings = setup.config.settings;
  const Footprint& needs = setup.config.needs;
  const double initial_events = needs.event_bytes / static_cast<double>(needs.bytes_of_event);
  return TWSTUDY_HAS_METIS && settings.mapping == Mapping::model &&
         !setup.config.model.info.maps_lps && settings.pes > 1 && needs.lps > settings.pes &&
         needs.lps * fewest_events_for_each_lp <= cheap_pilot.most &&
         4 * initial_events <= cheap_pilot.most;
}

/// The run itself says what is wrong with a model.
std::optional<Traffic> traffic_if_telling(const PassSetup& setup) try {
  if (!is_worth_a_pilot(setup)) return std::nullopt;
  Traffic traffic = run_pilot(setup);
  if (!is_telling(traffic, setup.config.settings.pes)) return std::nullopt;
  return traffic;
} catch (const RunError&) {
  return std::nullopt;
}

}  // namespace

std::uint64_t Traffic::events() const {
  return std::accumulate(loads.begin(), loads.end(), std::uint64_t{0});
}

Traffic run_pilot(const PassSetup& setup) {
  const Muted muted;
  const ModelFactory& factory = setup.config.model.module.factory();
  const std::atomic<bool>& interrupt = setup.control.interrupt;
  const auto progress = setup.progress_of("running the pilot");
  Settings settings = setup.provision.settings;
  TrafficCounter counter(setup.lps(), asks_for_pilot(settings) ? asked_pilot : cheap_pilot);
  settings.mode = "seq";
  settings.classic.reset();
  settings.traffic = &counter;
  const auto [watchdog, simulation] = SoloRun(factory, setup.model, settings, interrupt);
  while (!interrupt.load(std::memory_order_relaxed)) {
    const Step step = simulation->step(0);
    const double done = counter.done(simulation->gvt(0) / settings.end);
    if (step == Step::done || done >= 1) return counter.finish(simulation->gvt(0));
    progress(done);
  }
  throw Interrupted();
}

std::optional<ProfiledMapping> map_by_profile(const PassSetup& setup,
                                              const std::vector<unsigned>& nodes) {
  const Clock::time_point start = Clock::now();
  const bool is_asked = asks_for_pilot(setup.config.settings);
  const std::optional<Traffic> traffic = is_asked ? run_pilot(setup) : traffic_if_telling(setup);
  if (!traffic) return std::nullopt;
  std::vector<PeId> pe_of = partition(*traffic, nodes, setup.control.interrupt);
  if (!is_asked && !beats_blocks(*traffic, pe_of, setup.config.settings.pes)) return std::nullopt;
  std::uint64_t hash = hash_of("");
  for (const PeId pe : pe_of) hash = hash_of(std::to_string(pe) + ' ', hash);
  return ProfiledMapping{nodes,
                         std::move(pe_of),
                         {traffic->events(), std::ranges::max(traffic->loads), traffic->until,
                          std::chrono::duration<double>(Clock::now() - start).count(), hash}};
}

double find_least_delay(const RunConfig& config, const Topology& topology,
                        const RunControl& control) {
  const Muted muted;
  PassSetup setup{config, topology, control, Provisioner(topology).provide(config)};
  setup.model = prepare_for_threads(setup);
  DelayFinder finder;
  Settings settings = setup.provision.settings;
  settings.wants_results = false;
  settings.extra_work = 0;
  settings.traffic = &finder;
  run_real_pass(setup, settings, "finding the least delay");
  return finder.least;
}

std::string pool_advice(const PoolTooSmall& error, const PassSetup& setup) {
  const Population population = population_of(setup);
  const std::uint64_t pending = std::max(error.pending, population.most);
  const std::uint64_t enough =
      pending + pending / 8 + 64ULL * setup.config.settings.pes;  // with room to run ahead
  return fmt::format(
      "a pool of {} is too small for the {} pending events{}; use at least --buffers {}, which in "
      "this mode is {}K",
      counted(error.buffers, "buffer"), pending, population.until, enough,
      (enough * error.buffer_bytes + 1023) / 1024);
}

}  // namespace tw
