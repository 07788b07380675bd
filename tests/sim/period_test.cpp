// The automatic period of mode pss.
#include "sim/timewarp/period.hpp"

#include <algorithm>
#include <numeric>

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
  return period.last_place() + 1;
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

TEST(Periods, StayAsTheyWereGiven) {
  Period period(5);
  Period::Totals totals;
  EXPECT_EQ(settle(period, totals, 16'384, 0), 5);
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
