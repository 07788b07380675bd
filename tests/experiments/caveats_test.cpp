#include "experiments/run/caveats.hpp"

#include <gmock/gmock.h>

#include "experiments/host/host.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/timed_pass.hpp"

namespace tw::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// Two threads on two cores, for a second.
class Caveats : public testing::Test {
 protected:
  Caveats() {
    pass.report.seconds = pass.measured_seconds = pass.conditions.watched_seconds = 1;
    pass.report.threads.resize(2);
    pass.report.outcome.events.committed = 1000;
    pass.cores = 2;
  }

  std::vector<std::string_view> flags() const {
    std::vector<std::string_view> found;
    for (const auto& caveats : {disturbances(pass, settings), timing_caveats(pass, settings)}) {
      for (const Caveat& caveat : caveats) found.push_back(caveat.kind);
    }
    return found;
  }

  std::vector<std::string_view> flags_of(std::string_view which, std::uint64_t total,
                                         Coverage coverage = {}) const {
    Metric metric{.name = std::string(which), .counts = {total}, .coverage = coverage};
    flag_measured(metric, pass, settings);
    return metric.flags;
  }

  TimedPass pass;
  Settings settings{.end = 700};
};

TEST_F(Caveats, ASmallDisturbanceIsNone) {
  pass.conditions = {100, 0.95, false, 0.3, 1};
  EXPECT_THAT(flags(), IsEmpty());
}

TEST_F(Caveats, EachDisturbanceFlagsTheTimingAndTheCounts) {
  pass.cores = 1;
  pass.conditions = {0, 0.85, false, 0.7, 1};
  settings.huge_page_bytes = 2 << 20;
  pass.report.outcome.used_bytes = 10 << 20;
  pass.huge_page_bytes = 4 << 20;
  EXPECT_THAT(flags(), ElementsAre("shared_core", "lost_cpu", "shared_node", "few_huge_pages"));
  EXPECT_EQ(flags_of(standard::cycles, 5), flags());
  pass.conditions.suspended = true;
  pass.huge_page_bytes = 10 << 20;
  EXPECT_THAT(flags(), ElementsAre("shared_core", "suspended", "shared_node"));
}

TEST_F(Caveats, AShortWindowNamesAnEndThatWouldDo) {
  pass.report.seconds = 0.001;
  pass.measured_seconds = 0.051;
  EXPECT_THAT(flags(), IsEmpty()) << "its repeats add up";
  pass.report.seconds = pass.measured_seconds = 0.049;
  EXPECT_THAT(timing_caveats(pass, settings).at(0).warning(),
              testing::AllOf(HasSubstr("short window: 49 ms"), testing::EndsWith("--end 2200")));
}

TEST_F(Caveats, PageFaultsMakeATimingCold) {
  pass.conditions.page_faults = 300'000;
  EXPECT_THAT(flags(), ElementsAre("cold"));
}

TEST_F(Caveats, SoDoFewerOnesOnAMachineWhereEachIsSlow) {
  pass.conditions.page_faults = 50'000;
  EXPECT_THAT(flags(), IsEmpty());
  pass.conditions.seconds_per_fault = 5e-6;
  EXPECT_THAT(flags(), ElementsAre("cold"));
}

TEST_F(Caveats, ACountIsColdIfNewMemoryExplainsATenthOfIt) {
  pass.report.outcome.fresh_bytes = 100 * small_page_size();
  const std::uint64_t lines = pass.report.outcome.fresh_bytes / 64;
  EXPECT_THAT(flags_of(standard::l2, 9 * lines), ElementsAre("cold"));
  EXPECT_THAT(flags_of(standard::l2, 11 * lines), IsEmpty());
  EXPECT_THAT(flags_of(standard::dtlb, 900), ElementsAre("cold"));
  EXPECT_THAT(flags_of(standard::dtlb, 1100), IsEmpty());
  EXPECT_THAT(flags_of(standard::dtlb, 9), IsEmpty()) << "under 0.01 an event";
  EXPECT_THAT(flags_of(standard::instructions, 20), IsEmpty());
}

TEST_F(Caveats, ACountSaysWhatItsEventLeavesOut) {
  EXPECT_THAT(flags_of(standard::l2, 5, {Coverage::loads}), ElementsAre("omits_stores"));
  EXPECT_THAT(flags_of(standard::l2, 5, {Coverage::loads | Coverage::stores}), IsEmpty());
}

TEST_F(Caveats, AModelledCountDriftsIfItsHalvesDifferByMoreThanChance) {
  const auto flags_with = [](std::uint64_t first, std::uint64_t second, std::uint64_t fresh = 0) {
    const Parts causes{{"first_touch", fresh}};
    Metric metric{.name = "misses", .counts = {first + second}, .by_cause = causes};
    ModelledPass modelled{.metrics = {},
                          .first_half = {{.name = "misses", .counts = {first}, .by_cause = causes}},
                          .first_half_events = 10'000};
    modelled.outcome.events.committed = 30'000;
    flag_modelled(metric, modelled);
    return metric.flags;
  };
  EXPECT_THAT(flags_with(100'000, 208'000), IsEmpty());
  EXPECT_THAT(flags_with(100'000, 212'000), ElementsAre("drifting"));
  EXPECT_THAT(flags_with(100'000, 188'000), ElementsAre("drifting"));
  EXPECT_THAT(flags_with(110'000, 200'000, 10'000), IsEmpty()) << "first touches end";
  EXPECT_THAT(flags_with(140'000, 200'000, 40'000), ElementsAre("cold"));
  EXPECT_THAT(flags_with(200, 480), IsEmpty()) << "chance";
  EXPECT_THAT(flags_with(0, 290), IsEmpty()) << "under 0.01 an event";
}

}  // namespace
}  // namespace tw::test
