// The real PAPI, through its sde component, which needs no PMU.
#include <papi.h>
#include <sched.h>
#include <sde_lib.h>

#include "experiments/record/record.hpp"
#include "tests/counters/measure.hpp"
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

  void SetUp() override {
    papi_backend();  // starts the library
    if (PAPI_get_component_index("sde") < 0) GTEST_SKIP() << "this PAPI has no sde component";
  }

  /// A metric for each list of events to try. Thread i does 100 (i + 1) units of work.
  static std::vector<Metric> measure(const std::vector<std::vector<std::string>>& lists) {
    std::vector<MetricRequest> requests;
    for (const std::vector<std::string>& events : lists) {
      requests.push_back({events.front(), {}});
      for (const std::string& event : events) requests.back().recipes.push_back({{event}});
    }
    return test::measure(
        plan_counters(papi_backend(), requests, false),
        [](unsigned thread) { work += 100LL * (thread + 1); },
        [](unsigned) { work = 7; });  // sde keeps one starting value for all threads
  }
};

TEST_F(Papi, CountsEachThreadApart) {
  for (int repeat = 0; repeat < 20; ++repeat) {
    const auto metrics = measure({{"sde:::test::work"}, {"sde:::test::double"}});
    EXPECT_THAT(metrics[0].counts, ElementsAre(100, 200)) << metrics[0].reason;
    EXPECT_THAT(metrics[1].counts, ElementsAre(200, 400)) << metrics[1].reason;
  }
}

TEST_F(Papi, AMissingEventTakesNoOtherWithIt) {
  const auto metrics = measure({{"NO_SUCH_EVENT"},
                                {"NO_SUCH_EVENT", "sde:::test::work"},
                                {"sde:::test::falling"},
                                {"sde:::test::work"}});
  EXPECT_FALSE(metrics[0].counted());
  EXPECT_THAT(metrics[0].reason, HasSubstr("NO_SUCH_EVENT"));
  EXPECT_EQ(metrics[1].event, "sde:::test::work");
  EXPECT_THAT(metrics[1].counts, ElementsAre(100, 200));
  EXPECT_FALSE(metrics[2].counted());
  EXPECT_THAT(metrics[2].reason, HasSubstr("negative count"));
  EXPECT_THAT(metrics[2].flags, ElementsAre("negative"));
  EXPECT_THAT(metrics[3].counts, ElementsAre(100, 200));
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
