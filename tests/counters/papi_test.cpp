// The real PAPI, through its sde component, which needs no PMU.
#include "counters/papi.hpp"

#include <sched.h>
#include <sde_lib.h>

#include <latch>
#include <thread>

#include "experiments/record.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

thread_local long long work = 0;

class Papi : public testing::Test {
 protected:
  static void SetUpTestSuite() {
    papi_handle_t handle = papi_sde_init("test");
    const auto offer = [&](const char* name, papi_sde_fptr_t read) {
      papi_sde_register_counter_cb(handle, name, PAPI_SDE_RO | PAPI_SDE_DELTA, PAPI_SDE_long_long,
                                   read, nullptr);
    };
    offer("work", [](void*) { return work; });
    offer("double", [](void*) { return 2 * work; });
    offer("falling", [](void*) { return -work; });
    papi_sde_register_counter_cb(
        handle, "cpu", PAPI_SDE_RO | PAPI_SDE_INSTANT, PAPI_SDE_long_long,
        [](void*) { return 1000LL + sched_getcpu(); }, nullptr);
  }

  /// Thread i does 100 (i + 1) units of work while both count, and more before and after.
  static std::vector<Metric> measure(const std::vector<MetricRequest>& requests) {
    PapiCounters counters(requests, 2);
    std::latch started(2);
    const auto worker = [&](unsigned thread) {
      counters.prepare(thread);
      work = 7;  // sde keeps one starting value for all threads
      counters.start(thread);
      started.arrive_and_wait();
      work += 100 * (thread + 1);
      counters.stop(thread);
      work += 7;
    };
    std::jthread other(worker, 1);
    worker(0);
    other.join();
    return counters.metrics();
  }
};

TEST_F(Papi, CountsEachThreadApart) {
  for (int repeat = 0; repeat < 20; ++repeat) {
    const auto metrics = measure({{"a", {"sde:::test::work"}}, {"b", {"sde:::test::double"}}});
    EXPECT_THAT(metrics[0].counts, ElementsAre(100, 200)) << metrics[0].reason;
    EXPECT_THAT(metrics[1].counts, ElementsAre(200, 400)) << metrics[1].reason;
  }
}

TEST_F(Papi, AMissingEventTakesNoOtherWithIt) {
  const auto metrics = measure({{"absent", {"NO_SUCH_EVENT"}},
                                {"fallback", {"NO_SUCH_EVENT", "sde:::test::work"}},
                                {"negative", {"sde:::test::falling"}},
                                {"again", {"sde:::test::work"}}});
  EXPECT_FALSE(metrics[0].counted());
  EXPECT_THAT(metrics[0].reason, HasSubstr("NO_SUCH_EVENT"));
  EXPECT_EQ(metrics[1].event, "sde:::test::work");
  EXPECT_THAT(metrics[1].counts, ElementsAre(100, 200));
  EXPECT_FALSE(metrics[2].counted());
  EXPECT_THAT(metrics[2].reason, HasSubstr("negative count"));
  EXPECT_THAT(metrics[3].counts, ElementsAre(100, 200));
}

TEST_F(Papi, SaysWhyNothingCanBeCounted) {
  EXPECT_NE(PapiCounters({{"absent", {"NO_SUCH_EVENT"}}}, 0).obstacle(), "");
  EXPECT_EQ(PapiCounters({{"work", {"sde:::test::work"}}}, 0).obstacle(), "");
}

TEST_F(Papi, ReachesTheRecordFromTheKernelsThreads) {
  const std::string words =
      "phold lps=64 --end=10 --procs=2 --counters=papi --events=sde:::test::cpu,NO_SUCH_EVENT";
  const Json record = make_record(configure(words), experiment(words), Topology::host());
  const Json& metrics = record["counters"]["metrics"];
  const Json& counted = metrics["sde:::test::cpu"];
  EXPECT_EQ(record["counters"]["source"], "papi");
  int total = 0;
  for (const Json& thread : record["placement"]["bindings"]) {
    const int expected = 1000 + thread["cpu"].get<int>();
    EXPECT_EQ(record["pes"][thread["thread"].get<int>()]["counters"]["sde:::test::cpu"], expected);
    total += expected;
  }
  EXPECT_EQ(counted["total"], total);
  EXPECT_EQ(counted["per_event"],
            counted["total"].get<double>() / record["events"]["committed"].get<double>());

  EXPECT_TRUE(metrics["NO_SUCH_EVENT"]["total"].is_null());
  EXPECT_TRUE(metrics["NO_SUCH_EVENT"]["reason"].is_string());
}

}  // namespace
}  // namespace tw::test
