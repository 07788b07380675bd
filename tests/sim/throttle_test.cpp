#include "sim/core/throttle.hpp"

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

/// The bound after `rounds` of 8000 events each, of which `wasted` are rolled back.
std::uint32_t bound_after(const Settings& settings, int rounds, int wasted, bool held_back,
                          bool many = true) {
  Throttle throttle(settings, 256);
  EventCounts counts;
  for (int round = 0; round < rounds; ++round) {
    counts += {.processed = 8000, .rolled_back = static_cast<std::uint64_t>(wasted)};
    if (held_back) throttle.note_held_back();
    if (many) throttle.note_many_held_back();
    throttle.adapt(counts);
  }
  return throttle.bound();
}

TEST(Throttles, StartLowUnlessThePeIsAlone) {
  EXPECT_EQ(Throttle({.pes = 2}, 256).bound(), 256);
  EXPECT_EQ(Throttle({.pes = 2, .history_limit = 5}, 256).bound(), 5);
  EXPECT_EQ(Throttle({.pes = 1}, 256).bound(), 4096);
}

TEST(Throttles, FallByAThirdWhileOverAnEighthIsWasted) {
  EXPECT_EQ(bound_after({.pes = 4}, 1, 1000, true), 256);
  EXPECT_EQ(bound_after({.pes = 4}, 1, 1001, true), 171);
  EXPECT_EQ(bound_after({.pes = 4}, 50, 1001, true), 8);
  EXPECT_EQ(bound_after({.pes = 4, .history_limit = 3}, 50, 1001, true), 3);
}

TEST(Throttles, TolerateAQuarterAmongManyPes) {
  EXPECT_EQ(bound_after({.pes = 5}, 1, 2000, true), 256);
  EXPECT_EQ(bound_after({.pes = 5}, 1, 2001, true), 171);
}

TEST(Throttles, RiseOnlyIfTheyHeldBackAPeThatWastesLittle) {
  EXPECT_EQ(bound_after({.pes = 2}, 1, 499, true), 321);
  EXPECT_EQ(bound_after({.pes = 2}, 1, 500, true), 256);
  EXPECT_EQ(bound_after({.pes = 2}, 1, 0, false), 256);
  EXPECT_EQ(bound_after({.pes = 2}, 50, 0, true), 4096);
}

TEST(Throttles, RiseBeyondTwoGvtIntervalsOnlyIfManyPesAreHeldBack) {
  EXPECT_EQ(bound_after({.pes = 16}, 50, 0, true, false), 1231);
  EXPECT_EQ(bound_after({.pes = 16, .gvt_interval = 2048}, 50, 0, true, false), 4096);
  EXPECT_EQ(bound_after({.pes = 16}, 50, 0, true, true), 4096);
}

TEST(Throttles, JudgeOnlyOnceABoundsWorthHasRun) {
  Throttle throttle({.pes = 2}, 256);
  throttle.adapt({.processed = 255, .rolled_back = 255});
  EXPECT_EQ(throttle.bound(), 256);
  throttle.adapt({.processed = 256, .rolled_back = 255});
  EXPECT_EQ(throttle.bound(), 171);
}

TEST(Throttles, LetARoundCloseBeforeTheBoundIsReached) {
  const Throttle usual({.pes = 2}, 256);
  EXPECT_EQ(usual.step_events(), 64);
  EXPECT_EQ(usual.gvt_interval(), 128);
  EXPECT_EQ(Throttle({.pes = 1}, 256).gvt_interval(), 512);
  EXPECT_EQ(Throttle({.pes = 1}, 7).step_events(), 7);
  EXPECT_EQ(Throttle({.pes = 1, .gvt_interval = 2}, 256).step_events(), 2);
}

TEST(Throttles, AskForGvtSoonerWhereEventsKeepMuch) {
  Throttle throttle({.pes = 1}, 256);
  for (const auto [bytes, events] : {std::array{4096, 64}, {1 << 30, 32}, {512, 512}, {1, 512}}) {
    throttle.fit_interval(bytes);
    EXPECT_EQ(throttle.gvt_interval(), events);
    EXPECT_EQ(throttle.step_events(), std::min(events, 256));
  }
  const auto peak = [](const std::string& words) {
    return interleave(configure("phold --end=3 --mode=css " + words)).history_peak_bytes;
  };
  EXPECT_LT(peak("--state-bytes=4K"), 2 * peak("--state-bytes=384"));
}

TEST(Throttles, ShortenStepsWhileThePesWasteMuch) {
  const auto step_after = [](Throttle& throttle, std::uint32_t rolled_back) {
    for (int round = 0; round < 50; ++round) throttle.adapt_step(12'800, rolled_back);
    return throttle.step_events();
  };
  for (const auto [pes, cost] : {std::array<PeId, 2>{2, 1}, {64, 6}}) {
    Throttle throttle({.pes = pes}, 64);
    EXPECT_EQ(step_after(throttle, 200 * cost), 64);
    EXPECT_EQ(step_after(throttle, 201 * cost), 48);
    EXPECT_EQ(step_after(throttle, 900 * cost), 16);
    EXPECT_EQ(step_after(throttle, 201 * cost), 16);
    EXPECT_EQ(step_after(throttle, 50 * cost), 64);
  }
}

TEST(Throttles, LetAPeRunOnOnlyWithinTheGvtInterval) {
  const Throttle throttle({.pes = 2}, 256);
  EXPECT_TRUE(throttle.may_run_on(512 - 64));
  EXPECT_FALSE(throttle.may_run_on(512 - 63));
}

// PE 0 is always behind, and PE 1 always stalled. A report at each of PE 0's steps, which have at
// most 256 events, would take more rounds than this allows.
TEST(Throttles, SpareThePeThatIsBehindFromTheRoundsOfIdleOnes) {
  OneSlowPe schedule(0, 100, 1);
  const Outcome outcome =
      interleave(configure("phold remote=0 --end=100 --procs=2 --gvt-interval=2048"), schedule);
  EXPECT_LT(outcome.gvt_rounds, outcome.pes[0].events.processed / 512);
}

TEST(Throttles, ExpectTheFirstBoundAndAtMostTwoMebibytesOnAGuess) {
  const Throttle throttle({.pes = 2}, 256);
  EXPECT_EQ(throttle.history_to_expect(10'000, 100), 4096 * 100);
  EXPECT_EQ(throttle.history_to_expect(10'000, 1000), 2 << 20);
  EXPECT_EQ(throttle.history_to_expect(10'000, 100'000), 256 * 100'000);
  EXPECT_EQ(throttle.history_to_expect(2, 100), 32 * 100);
}

TEST(Throttles, ExpectTheWholeLimitOfARunWithAWarmUp) {
  const Throttle throttle({.pes = 2, .warmup = 1}, 256);
  EXPECT_EQ(throttle.history_to_expect(10'000, 16'000), 4096 * 16'000);
  EXPECT_EQ(throttle.history_to_expect(10'000, 100'000), 256 << 20);
}

}  // namespace
}  // namespace tw::test
