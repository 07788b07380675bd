// The real perf_event_open, through software events, which need no PMU.
#include <sys/mman.h>
#include <unistd.h>

#include "counters/patterns/patterns.hpp"
#include "experiments/config/machines.hpp"
#include "experiments/run/counter_choice.hpp"
#include "tests/counters/measure.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

[[gnu::no_sanitize("address")]] void fault_in(std::size_t pages) {
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  void* memory =
      mmap(nullptr, pages * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  madvise(memory, pages * page, MADV_NOHUGEPAGE);
  for (std::size_t i = 0; i < pages; ++i) static_cast<volatile char*>(memory)[i * page] = 1;
  munmap(memory, pages * page);
}

class Perf : public testing::Test {
 protected:
  void SetUp() override {
    const int error = pmu_refusal();
    if (error == EACCES || error == EPERM || error == ENOSYS) {
      GTEST_SKIP() << "perf_event_open is not allowed here";
    }
  }

  static CounterPlan plan(const std::vector<std::string>& events) {
    const CpuFamily family = CpuFamily::unknown;
    return plan_counters(perf_backend(family, 0), metric_requests(family, false, events), false);
  }
};

TEST_F(Perf, CountsEachThreadApartAndOnlyWhileStarted) {
  const auto metrics = measure(
      plan({"Minor_Faults"}), [](unsigned thread) { fault_in(1000 * (thread + 1UL)); },
      [](unsigned) { fault_in(500); });
  for (const Metric& metric : {named(metrics, standard::page_faults), metrics.back()}) {
    ASSERT_EQ(metric.counts.size(), 2) << metric.reason;
    EXPECT_NEAR(metric.counts[0], 1010, 10);
    EXPECT_NEAR(metric.counts[1], 2010, 10);
    EXPECT_THAT(metric.flags, testing::IsEmpty());
  }
}

TEST_F(Perf, CountsWhatComesWhileAThreadWaitsApart) {
  const CounterPlan counted = plan({});
  std::vector<Metric> metrics = counted.metrics();
  const Metric& faults = named(metrics, standard::page_faults);
  PassCounters counters(counted, faults.pass, 1);
  counters.prepare(0);
  counters.start(0);
  for (int i = 0; i < 3; ++i) {
    fault_in(500);
    counters.begin_wait(0);
    fault_in(100);
    counters.end_wait(0);
  }
  counters.stop(0);
  counters.close(0);
  counters.add_to(metrics);
  EXPECT_NEAR(faults.total(), 1810, 10);
  EXPECT_NEAR(faults.waiting.value_or(0), 305, 5);
}

TEST_F(Perf, AMetricWithNoEquivalentHasAReason) {
  const auto metrics = plan({"PAPI_L1_DCM"}).metrics();
  EXPECT_THAT(named(metrics, standard::l2).reason, testing::HasSubstr("no true equivalent"));
  EXPECT_THAT(metrics.back().reason, testing::HasSubstr("raw code"));
}

// Without a PMU that is the page faults alone.
TEST_F(Perf, WhateverCanBeCountedHereCountsKnownPatternsRightly) {
  const Topology topology = Topology::host();
  const Cores cores = choose_cores(topology.cpus(), core_kinds(topology), {}, 1);
  const ScopedBinding binding(topology, std::array{cores.cpus.front().id});
  CounterChooser chooser(topology);
  std::size_t checked = 0;
  for (const Counters source : {Counters::papi, Counters::perf}) {
    for (const PatternCheck& check : check_hardware(*chooser.plan(source, {}, cores),
                                                    host_machine(topology, cores.first), 1 << 30)) {
      EXPECT_TRUE(check.passed()) << name_of(source) << " counts " << check.found << " "
                                  << check.metric << " for " << check.pattern;
      ++checked;
    }
  }
  EXPECT_GE(checked, pmu_refusal() == 0 ? 3 : 1);
}

}  // namespace
}  // namespace tw::test
