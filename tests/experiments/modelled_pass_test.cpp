#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

double l1_misses_per_event(const std::string& words) {
  const RunResult result = experiment("phold lps=256 --end=20 --machine=origin2000 " + words);
  return static_cast<double>(result.metrics[0].total()) /
         static_cast<double>(result.timed.outcome.events.committed);
}

// The state and its copy have 256 lines each, and neither is in a 32 KiB cache by its next turn.
TEST(ModelledPass, SeesTheCopiesThatTheCLibraryMakes) {
  EXPECT_NEAR(l1_misses_per_event("--mode=css --state-bytes=8K"), 512, 32);
  EXPECT_LT(l1_misses_per_event("--mode=rc --state-bytes=8K"), 16);
}

TEST(ModelledPass, GivesEachPeItsOwnCounts) {
  const RunResult result = experiment("pcs grid=6 --end=1000 --procs=3 --machine=host");
  for (const Metric& metric : result.metrics) {
    EXPECT_THAT(metric.counts, testing::AllOf(testing::SizeIs(3), testing::Each(testing::Gt(0))));
  }
  EXPECT_TRUE(agrees(result.modelled->outcome, result.timed.outcome));
}

}  // namespace
}  // namespace tw::test
