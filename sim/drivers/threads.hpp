#pragma once

#include <algorithm>
#include <chrono>

#include "sim/drivers/driver.hpp"

namespace tw {

/// The most threads that OpenMP will start (OMP_THREAD_LIMIT).
unsigned openmp_thread_limit();

/// Gives every thread that starts later a stack as large as the main thread's, and both at least 8
/// MiB. Left alone, the C library gives 2 MiB when the main thread's is unlimited.
void provide_stacks();

/// Throws RunError if the system would refuse a team of so many. OpenMP would end the process.
void check_threads_can_start(std::size_t threads);

/// For how long a thread sleeps that has `waited` so long for others. No other thread wakes it,
/// since a busy one would pay for each sleeper.
///
/// The thread that it waits for may have lost its CPU for a time slice. When that one is back, it
/// must outlast the nap without one of its own, or it would lose its CPU again.
constexpr Clock::duration nap_after(Clock::duration waited) {
  using std::chrono::milliseconds;
  if (waited < milliseconds(2)) return {};
  return std::min<Clock::duration>(waited / 16, milliseconds(5));
}

/// Runs the simulation on pinned OpenMP threads. With fewer threads than PEs, each takes turns over
/// several. The plan decides the binding, whatever OMP_PROC_BIND and OMP_PLACES say.
/// Throws Interrupted, or what the simulation throws.
DriverReport run_on_threads(Simulation& simulation, const DriverSetup& setup);

}  // namespace tw
