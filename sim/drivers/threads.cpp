#include "sim/drivers/threads.hpp"

#include <omp.h>
#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <mutex>
#include <numeric>
#include <system_error>
#include <thread>

#include "base/errors.hpp"
#include "base/waiting.hpp"
#include "sim/core/types.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw {
namespace {

using Seconds = std::chrono::duration<double>;

/// Returns for how long the thread slept by choice. If it woke very late, it was kept from its CPU.
Clock::duration nap_if_long_since(Clock::time_point start) {
  const Clock::time_point now = Clock::now();
  const Clock::duration asked = nap_after(now - start);
  if (asked == Clock::duration::zero()) return {};
  std::this_thread::sleep_for(asked);
  return std::min<Clock::duration>(Clock::now() - now, asked + std::chrono::microseconds(250));
}

/// The threads of one run. They meet on C++ atomics and not on OpenMP's barriers, which
/// ThreadSanitizer cannot see.
class Team {
 public:
  Team(Simulation& simulation, const DriverSetup& setup)
      : simulation_(simulation), setup_(setup), members_(setup.threads.size()) {
    arrived_.store(0, std::memory_order_release);  // pairs with the start of work()
  }

  void work(unsigned thread, unsigned threads) {
    static_cast<void>(arrived_.load(std::memory_order_acquire));
    Member& member = members_[thread];
    ThreadReport& report = member.report;
    report.first_pe = first_pe_of(thread, threads, simulation_.pes());
    report.end_pe = first_pe_of(thread + 1, threads, simulation_.pes());
    std::unique_ptr<ScopedBinding> binding;
    std::optional<Watchdog> watchdog;
    guard([&] {
      watchdog.emplace(Watchdog::order_if(simulation_.runs_ahead()));
      binding = std::make_unique<ScopedBinding>(setup_.topology, setup_.threads[thread]);
      for (PeId pe = report.first_pe; pe != report.end_pe && !stopping(); ++pe) {
        simulation_.set_up(pe, watchdog->activity(), setup_.interrupt);
      }
      member.activity = &watchdog->activity();
      member.watcher = setup_.hooks.watch(thread, simulation_, *member.activity);
      setup_.hooks.prepare(thread);
    });
    wait_for_team(threads);
    std::vector<PeId> live(report.end_pe - report.first_pe);
    std::iota(live.begin(), live.end(), report.first_pe);
    guard([&] { run_stage(thread, live, false); });
    wait_for_team(2 * threads);
    guard([&] {
      setup_.hooks.start(thread);
      member.start = Clock::now();
      guard([&] { run_stage(thread, live, true); });
      member.stop = Clock::now();
      setup_.hooks.stop(thread);
    });
    wait_for_team(3 * threads);  // so that nothing disturbs a thread that is still measured
    guard([&] { run_to_edge(thread, live, false); });
    member.watcher.reset();
    wait_for_team(4 * threads);
    guard([&] {
      if (!stopping()) report.read_back(setup_.topology, simulation_);
    });
    binding.reset();
    ended_.fetch_add(1, std::memory_order_release);  // pairs with finish()
  }

  DriverReport finish() {
    members_.resize(ended_.load(std::memory_order_acquire));
    if (setup_.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
    if (error_) std::rethrow_exception(error_);
    DriverReport report;
    Clock::time_point start = Clock::time_point::max();
    Clock::time_point stop = Clock::time_point::min();
    for (const Member& member : members_) {
      start = std::min(start, member.start);
      stop = std::max(stop, member.stop);
      report.threads.push_back(member.report);
    }
    report.seconds = Seconds(stop - start).count();
    report.outcome = simulation_.finish();
    return report;
  }

 private:
  struct alignas(shared_alignment) Member {
    ThreadReport report;
    Clock::time_point start;
    Clock::time_point stop;
    unsigned turns = 0;
    Activity* activity = nullptr;  // these two once its PEs are set up
    std::unique_ptr<StepWatcher> watcher;
  };

  bool stopping() const {
    return failed_.load(std::memory_order_relaxed) ||
           setup_.interrupt.load(std::memory_order_relaxed);
  }

  /// No exception may leave an OpenMP region.
  template <class Action>
  void guard(Action action) {
    try {
      action();
    } catch (...) {
      const std::lock_guard lock(error_mutex_);
      if (!error_) error_ = std::current_exception();
      failed_.store(true, std::memory_order_relaxed);
    }
  }

  /// Returns once there have been so many `arrivals` in all. What each thread did before it
  /// arrived, and its failure, happen before what follows this in any other.
  void wait_for_team(unsigned arrivals) {
    arrived_.fetch_add(1, std::memory_order_acq_rel);
    for (unsigned waits = 0; arrived_.load(std::memory_order_acquire) < arrivals; ++waits) {
      wait_a_little(waits);
    }
  }

  void run_stage(unsigned thread, std::vector<PeId>& live, bool is_window) {
    run_to_edge(thread, live, is_window);
    const ThreadReport& report = members_[thread].report;
    for (PeId pe = report.first_pe; pe != report.end_pe && !stopping(); ++pe)
      simulation_.pass_edge(pe);
  }

  /// `live` has the thread's PEs that are not done.
  void run_to_edge(unsigned thread, std::vector<PeId>& live, bool is_window) {
    const auto is_at_edge = [&](PeId pe) { return simulation_.is_at_edge(pe); };
    while (!stopping() && !std::ranges::all_of(live, is_at_edge)) {
      if (take_turn(thread, live)) continue;
      members_[thread].activity->enter(Phase::waiting);
      const Clock::time_point start = Clock::now();
      if (is_window) setup_.hooks.begin_wait(thread);
      const Seconds slept = wait_for_work(live, start);
      if (!is_window) continue;
      setup_.hooks.end_wait(thread, slept.count());
      members_[thread].report.waiting_seconds += Seconds(Clock::now() - start).count();
    }
    if (!stopping()) members_[thread].activity->enter(Phase::waiting);  // for the team
  }

  /// Steps each PE that does not wait, and drops those that are done. False if all wait.
  bool take_turn(unsigned thread, std::vector<PeId>& live) {
    bool stepped = false;
    std::erase_if(live, [&](PeId pe) {
      if (simulation_.waits(pe)) return false;
      stepped = true;
      const Step step = simulation_.step(pe);
      if (const auto& watcher = members_[thread].watcher) watcher->stepped(pe);
      if (step == Step::failed) failed_.store(true, std::memory_order_relaxed);
      return step == Step::done;
    });
    if (thread == 0 && ++members_[thread].turns % steps_per_progress == 0) {
      setup_.hooks.progress(simulation_.gvt(0));
    }
    return stepped;
  }

  /// Returns for how long the thread slept.
  Seconds wait_for_work(std::span<const PeId> live, Clock::time_point start) {
    const auto waits = [&](PeId pe) { return simulation_.waits(pe); };
    unsigned spins = 0;
    Seconds slept{};
    do {
      spin_once();  // to yield would give another process a whole time slice
      if (slept != Seconds::zero() || ++spins % 64 == 0) slept += nap_if_long_since(start);
    } while (!stopping() && std::ranges::all_of(live, waits));
    return slept;
  }

  Simulation& simulation_;
  const DriverSetup& setup_;
  std::vector<Member> members_;
  std::atomic<unsigned> arrived_;
  std::atomic<unsigned> ended_{0};
  std::atomic<bool> failed_{false};  // relaxed: it guards no data
  std::mutex error_mutex_;
  std::exception_ptr error_;
};

/// Not instrumented: the runtime hands `team` to its threads in a way ThreadSanitizer cannot see.
[[gnu::no_sanitize("thread"), gnu::noinline]] void fork_and_join(Team* team, int threads) {
#pragma omp parallel num_threads(threads) default(none) firstprivate(team)
  team->work(omp_get_thread_num(), omp_get_num_threads());
}

}  // namespace

unsigned openmp_thread_limit() { return omp_get_thread_limit(); }

void provide_stacks() {
  constexpr rlim_t least = 8 << 20;
  const auto is_unlimited = [](auto resource) {
    rlimit of{};
    return getrlimit(resource, &of) == 0 && of.rlim_cur == RLIM_INFINITY;
  };
  // A stack counts against these limits whole, even if it is never used.
  const rlim_t for_unlimited =
      is_unlimited(RLIMIT_AS) && is_unlimited(RLIMIT_DATA) ? 256 << 20 : least;
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  const rlim_t bytes =
      limit.rlim_cur == RLIM_INFINITY ? for_unlimited : std::max(limit.rlim_cur, least);
  if (limit.rlim_cur < least) {
    limit.rlim_cur = std::min(least, limit.rlim_max);
    setrlimit(RLIMIT_STACK, &limit);
  }
  pthread_attr_t attributes;
  if (pthread_getattr_default_np(&attributes) != 0) return;
  pthread_attr_setstacksize(&attributes, bytes);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
// LLVM's OpenMP has a default of its own. GCC may find its header, but links its own library.
#if defined(KMP_VERSION_MAJOR) && defined(__clang__)
  if (kmp_get_stacksize_s() < bytes) kmp_set_stacksize_s(bytes);
#endif
}

void check_threads_can_start(std::size_t threads) {
  std::mutex gate;
  std::vector<std::jthread> others;
  const std::lock_guard closed(gate);  // until all exist at once
  try {
    while (others.size() + 1 < threads)
      others.emplace_back([&] { const std::lock_guard pass(gate); });
  } catch (const std::system_error&) {
    throw RunError("the system allows only " + std::to_string(others.size() + 1) + " of " +
                   std::to_string(threads) +
                   " threads; raise ulimit -u or the cgroup's pids.max, or use fewer --procs");
  }
}

DriverReport run_on_threads(Simulation& simulation, const DriverSetup& setup) {
  // OMP_DYNAMIC or OMP_MAX_ACTIVE_LEVELS=0 would shrink the team.
  omp_set_dynamic(0);
  omp_set_max_active_levels(1);
  Team team(simulation, setup);
  fork_and_join(&team, static_cast<int>(setup.threads.size()));
  return team.finish();
}

}  // namespace tw
