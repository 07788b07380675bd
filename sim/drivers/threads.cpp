#include "sim/drivers/threads.hpp"

#include <omp.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <mutex>
#include <numeric>

#include "sim/drivers/waiting.hpp"
#include "sim/errors.hpp"

namespace tw {
namespace {

/// The workers of one run. They meet on C++ atomics and not on OpenMP's barriers, which
/// ThreadSanitizer cannot see.
class Team {
 public:
  Team(Simulation& simulation, const DriverSetup& setup)
      : simulation_(simulation), setup_(setup), workers_(setup.threads.size()) {
    set_up_.store(0, std::memory_order_release);  // pairs with the start of work()
  }

  void work(unsigned thread, unsigned threads) {
    static_cast<void>(set_up_.load(std::memory_order_acquire));
    Worker& worker = workers_[thread];
    WorkerReport& report = worker.report;
    report.first_pe = first_pe_of(thread, threads, simulation_.pes());
    report.end_pe = first_pe_of(thread + 1, threads, simulation_.pes());
    std::unique_ptr<ScopedBinding> binding;
    guard([&] {
      binding = std::make_unique<ScopedBinding>(setup_.topology, setup_.threads[thread]);
      for (PeId pe = report.first_pe; pe != report.end_pe && !stopping(); ++pe) {
        simulation_.set_up(pe, setup_.interrupt);
      }
      setup_.hooks.prepare(thread);
    });
    wait_for_team(threads);
    guard([&] {
      setup_.hooks.start(thread);
      worker.start = Clock::now();
      guard([&] { take_turns(thread, report.first_pe, report.end_pe); });
      worker.stop = Clock::now();
      setup_.hooks.stop(thread);
      if (stopping()) return;
      report.binding = setup_.topology.binding();
      report.memory_node = setup_.topology.node_of(simulation_.memory_of(report.first_pe));
    });
    binding.reset();
    ended_.fetch_add(1, std::memory_order_release);  // pairs with finish()
  }

  DriverReport finish() {
    workers_.resize(ended_.load(std::memory_order_acquire));
    if (setup_.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
    if (error_) std::rethrow_exception(error_);
    DriverReport report;
    Clock::time_point start = Clock::time_point::max();
    Clock::time_point stop = Clock::time_point::min();
    for (const Worker& worker : workers_) {
      start = std::min(start, worker.start);
      stop = std::max(stop, worker.stop);
      report.workers.push_back(worker.report);
    }
    report.seconds = std::chrono::duration<double>(stop - start).count();
    report.outcome = simulation_.finish();
    return report;
  }

 private:
  struct Worker {
    WorkerReport report;
    Clock::time_point start;
    Clock::time_point stop;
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

  /// Every worker's set-up, and its failure, happen before what follows this in any other.
  void wait_for_team(unsigned threads) {
    set_up_.fetch_add(1, std::memory_order_acq_rel);
    for (unsigned waits = 0; set_up_.load(std::memory_order_acquire) != threads; ++waits) {
      wait_a_little(waits);
    }
  }

  void take_turns(unsigned thread, PeId first, PeId end) {
    std::vector<PeId> live(end - first);
    std::iota(live.begin(), live.end(), first);
    for (unsigned turn = 1, waits = 0; !live.empty() && !stopping(); ++turn) {
      bool worked = false;
      std::erase_if(live, [&](PeId pe) {
        const Step step = simulation_.step(pe);
        if (step == Step::failed) failed_.store(true, std::memory_order_relaxed);
        worked = worked || step == Step::worked;
        return step == Step::done;
      });
      if (worked) {
        waits = 0;
      } else {
        wait_a_little(waits++);
      }
      if (thread == 0 && turn % steps_per_progress == 0) {
        setup_.hooks.progress(simulation_.gvt(first));
      }
    }
  }

  Simulation& simulation_;
  const DriverSetup& setup_;
  std::vector<Worker> workers_;
  std::atomic<unsigned> set_up_;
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

DriverReport run_on_threads(Simulation& simulation, const DriverSetup& setup) {
  // OMP_DYNAMIC or OMP_MAX_ACTIVE_LEVELS=0 would shrink the team.
  omp_set_dynamic(0);
  omp_set_max_active_levels(1);
  Team team(simulation, setup);
  fork_and_join(&team, static_cast<int>(setup.threads.size()));
  return team.finish();
}

}  // namespace tw
