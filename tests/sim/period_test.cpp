// The automatic period of mode pss.
#include "sim/timewarp/period.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using timewarp::Period;

/// Lets `period` see 30 spells of 10,000 events, each with so many rollbacks.
std::uint32_t settle(Period& period, Period::Totals& totals, std::uint64_t state_bytes,
                     std::uint64_t rollbacks) {
  for (int spell = 0; spell < 30; ++spell) {
    totals = {totals.events + 10'000, totals.rollbacks + rollbacks, totals.copies + 100,
              totals.copied_bytes + 100 * state_bytes};
    period.adapt(totals);
  }
  return period.last_place(0) + 1;
}

std::set<std::uint32_t> periods_of_lps(const Period& period) {
  std::set<std::uint32_t> periods;
  for (LpId lp = 0; lp < 1000; ++lp) periods.insert(period.last_place(lp) + 1);
  return periods;
}

TEST(Periods, GrowWithTheStateAndShrinkWithRollbacks) {
  Period period(automatic_period);
  Period::Totals totals;
  EXPECT_EQ(settle(period, totals, 80, 10'000), 1);
  const std::uint32_t usual = settle(period, totals, 1024, 100);
  EXPECT_GT(usual, settle(period, totals, 80, 100));
  EXPECT_GT(settle(period, totals, 16'384, 100), usual);
  EXPECT_LT(settle(period, totals, 1024, 3000), usual);
  EXPECT_EQ(settle(period, totals, 1024, 100), usual);
  EXPECT_EQ(settle(period, totals, 1 << 30, 0), period.longest());
}

TEST(Periods, KeepNoInputsForASmallState) {
  Period period(automatic_period);
  Period::Totals totals;
  EXPECT_EQ(settle(period, totals, 112, 0), 1);
  EXPECT_EQ(periods_of_lps(period), std::set<std::uint32_t>{1});
  EXPECT_GT(settle(period, totals, 512, 0), 4);
}

TEST(Periods, DifferAmongLpsByUpToAQuarter) {
  Period period(automatic_period);
  Period::Totals totals;
  ASSERT_EQ(settle(period, totals, 1 << 20, 0), 256);
  const std::set<std::uint32_t> periods = periods_of_lps(period);
  EXPECT_EQ(periods.size(), 64);
  EXPECT_EQ(*periods.begin(), 193);
  EXPECT_EQ(*periods.rbegin(), 256);
}

TEST(Periods, StayAsTheyWereGiven) {
  Period period(50);
  Period::Totals totals;
  settle(period, totals, 16'384, 0);
  EXPECT_EQ(periods_of_lps(period), std::set<std::uint32_t>{50});
  EventsByPeriod events{};
  period.add_to(events, totals.events);
  EXPECT_EQ(events, EventsByPeriod{});
}

TEST(Periods, ChangeDuringARunThatStaysExact) {
  for (const std::string words :
       {"storm zero=0.2 --end=600", "storm lps=70 --end=150 --state-bytes=16K",
        "storm --end=600 --state-bytes=8K --memory-limit=400K",
        "hoard lps=20 most=300 --end=300"}) {
    const Outcome outcome = interleave(configure(words + " --mode=pss --period=auto --procs=3"));
    EXPECT_TRUE(agrees(outcome, sequential(configure(words)))) << words;
    const EventsByPeriod& events = outcome.periods;
    EXPECT_GT(std::ranges::count_if(events, [](auto count) { return count != 0; }), 1) << words;
    EXPECT_EQ(std::reduce(events.begin(), events.end()), outcome.events.processed) << words;
  }
}

}  // namespace
}  // namespace tw::test
