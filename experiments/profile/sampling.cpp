#include "experiments/profile/sampling.hpp"

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <numeric>

#include "base/errors.hpp"
#include "sim/drivers/thread_timer.hpp"

namespace tw {
namespace {

/// Over all PEs. A slice takes at most 1.1 KB of a trace, which so stays under 20 MB.
constexpr std::size_t most_slices = 16384;

// A signal handler can reach only globals.
std::atomic<unsigned> trial_ticks{0};

void on_timer_call(void (*handler)(int, siginfo_t*, void*)) {
  struct sigaction action {};
  action.sa_sigaction = handler;
  action.sa_flags = SA_ONSTACK | SA_RESTART | SA_SIGINFO;
  sigaction(SIGPROF, &action, nullptr);
}

void start_timer(std::optional<ThreadTimer>& timer, std::chrono::nanoseconds period) {
  if (!timer.emplace(CLOCK_MONOTONIC, SIGPROF, period).ticks())
    throw RunError("the system gives no timer for --profile; raise ulimit -i");
}

/// A tick stops its thread for a few microseconds, but in a virtual machine for up to 30. So it
/// times some, and lets them take a fortieth of the time.
std::chrono::nanoseconds affordable_period() {
  using namespace std::chrono_literals;
  constexpr std::chrono::nanoseconds shortest = 200us;
  constexpr std::chrono::nanoseconds longest = 1ms;
  on_timer_call([](int, siginfo_t*, void*) { ++trial_ticks; });
  std::optional<ThreadTimer> timer;
  start_timer(timer, shortest);
  std::array<std::chrono::nanoseconds, 21> stops{};
  for (std::chrono::nanoseconds& stop : stops) {
    const unsigned seen = trial_ticks;
    const Clock::time_point start = Clock::now();
    bool is_last = false;
    for (Clock::time_point before = start; !is_last;) {
      is_last = trial_ticks != seen;
      const Clock::time_point now = Clock::now();
      stop = std::max<std::chrono::nanoseconds>(stop, now - std::exchange(before, now));
      if (now - start > 1s)
        throw RunError(
            "--profile needs SIGPROF, which is blocked; unblock it in what starts twstudy");
    }
  }
  std::ranges::sort(stops);
  return std::clamp(40 * stops[stops.size() / 2], shortest, longest);
}

}  // namespace

void Sampling::start(unsigned) {
  if (Sampler* const sampler = Sampler::here()) sampler->set_in_window(true);
}

void Sampling::stop(unsigned) {
  if (Sampler* const sampler = Sampler::here()) sampler->set_in_window(false);
}

Costs Sampling::costs() const {
  Costs all;
  for (const Costs& own : threads_) all.add(own);
  return all;
}

/// Its timer starts after the thread's first step, so that no track has the set-up in it.
class TimeSampling::Ticking final : public Sampler {
 public:
  Ticking(TimeSampling& pass, unsigned thread, Simulation& simulation, Activity& activity)
      : Sampler(simulation, activity, pass.kinds_, pass.threads_[thread]),
        pass_(pass),
        thread_(thread),
        simulation_(simulation) {
    set_tracks(pass.tracks_.pes);
  }
  Ticking(const Ticking&) = delete;
  Ticking& operator=(const Ticking&) = delete;

  ~Ticking() override {
    if (!timer_) return;
    timer_.reset();
    pass_.ends_[thread_] = now();
  }

  /// That of the calling thread, or null.
  static Ticking* here() { return static_cast<Ticking*>(Sampler::here()); }

  /// Returns the time in the run. No sample will stand for any time before this call.
  double restart() {
    std::call_once(pass_.begun_, [&] { pass_.origin_ = Clock::now(); });
    timer_.reset();
    cpu_time_ = ThreadTimer::now_on(CLOCK_THREAD_CPUTIME_ID);
    start_timer(timer_, pass_.period_);
    return now();
  }

  double now() const { return std::chrono::duration<double>(Clock::now() - pass_.origin_).count(); }

  void stepped(PeId pe) override {
    if (!timer_) restart();
    const double end = pass_.end_time_;
    if (const double gvt = simulation_.gvt(pe); has_news() || gvt >= end) {
      const auto [next_time, bytes] = simulation_.standing(pe);
      const double ahead = next_time < end ? std::max(0.0, next_time - gvt) : 0;
      pass_.tracks_.pes[pe].note(
          now(), {std::min(gvt, end), ahead, bytes, simulation_.counts(pe).rolled_back});
    }
    Sampler::stepped(pe);
  }

  /// A thread that missed some ticks was in the kernel, or else off its CPU.
  static void on_tick(int, siginfo_t* info, void*) {
    Ticking* const self = here();
    if (self == nullptr || info->si_code != SI_TIMER) return;
    const int error = errno;
    const std::chrono::nanoseconds period = self->pass_.period_;
    const auto cpu_time = ThreadTimer::now_on(CLOCK_THREAD_CPUTIME_ID);
    const std::int64_t ticks = std::int64_t{1} + info->si_overrun;
    const auto busy = std::clamp<std::int64_t>(
        (cpu_time - std::exchange(self->cpu_time_, cpu_time) + period / 2) / period, 1, ticks);
    const double each = std::chrono::duration<double, std::nano>(period).count();
    const std::chrono::duration<double> late = ThreadTimer::now_on(CLOCK_MONOTONIC) % period;
    const double time = self->now() - late.count();
    if (busy != ticks)
      self->take_absence(each * static_cast<double>(ticks - busy),
                         time - 1e-9 * each * static_cast<double>(busy));
    self->take(each * static_cast<double>(busy), time);
    errno = error;
  }

 private:
  TimeSampling& pass_;
  unsigned thread_;
  Simulation& simulation_;
  std::chrono::nanoseconds cpu_time_{};  // at the last tick
  std::optional<ThreadTimer> timer_;
};

TimeSampling::TimeSampling(const Kinds& kinds, std::size_t threads, const Settings& settings)
    : Sampling(kinds, threads),
      end_time_(settings.end),
      tracks_{std::vector(settings.pes, Track(most_slices / settings.pes))},
      ends_(threads) {
  static const std::chrono::nanoseconds affordable = affordable_period();
  period_ = affordable;
  on_timer_call(Ticking::on_tick);
}

std::unique_ptr<StepWatcher> TimeSampling::watch(unsigned thread, Simulation& simulation,
                                                 Activity& activity) {
  return std::make_unique<Ticking>(*this, thread, simulation, activity);
}

void TimeSampling::start(unsigned thread) {
  Ticking* const ticking = Ticking::here();
  if (ticking == nullptr) return;
  const double time = ticking->restart();
  if (thread == 0) tracks_.window_from = time;
  Sampling::start(thread);
}

void TimeSampling::stop(unsigned thread) {
  Sampling::stop(thread);
  if (thread == 0 && Ticking::here() != nullptr) tracks_.window_until = Ticking::here()->now();
}

Tracks TimeSampling::tracks() const {
  Tracks all = tracks_;
  all.end = std::ranges::max(ends_);
  for (Track& track : all.pes) track = track.completed(all.end, most_slices);
  return all;
}

class CountSampling::Overflowing final : public Sampler {
 public:
  Overflowing(CountSampling& pass, unsigned thread, Simulation& simulation, Activity& activity)
      : Sampler(simulation, activity, pass.kinds_, pass.threads_[thread]),
        period_(static_cast<double>(pass.period_)),
        group_(pass.backend_.open_sampled(pass.events_, pass.period_, on_overflow)) {}

  static Overflowing* here() { return static_cast<Overflowing*>(Sampler::here()); }
  CounterGroup& group() const { return *group_; }

 private:
  static void on_overflow() {
    if (Overflowing* const self = here()) self->take(self->period_);
  }

  double period_;
  std::unique_ptr<CounterGroup> group_;
};

std::unique_ptr<StepWatcher> CountSampling::watch(unsigned thread, Simulation& simulation,
                                                  Activity& activity) {
  return std::make_unique<Overflowing>(*this, thread, simulation, activity);
}

void CountSampling::start(unsigned thread) {
  Sampling::start(thread);
  if (const Overflowing* sampler = Overflowing::here()) sampler->group().start();
}

void CountSampling::stop(unsigned thread) {
  const Overflowing* const sampler = Overflowing::here();
  if (sampler == nullptr) return;
  for (const Reading& reading : sampler->group().stop()) {
    if (!reading.failure.empty()) throw CounterError(reading.failure);
    totals_[thread] += static_cast<double>(reading.value);
  }
  Sampling::stop(thread);
}

double CountSampling::counted() const {
  return std::accumulate(totals_.begin(), totals_.end(), 0.0);
}

}  // namespace tw
