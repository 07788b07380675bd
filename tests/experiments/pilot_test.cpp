#include "experiments/run/pilot.hpp"

#include "base/text.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

double least_delay_of(const std::string& words) {
  const std::atomic<bool> interrupt{false};
  return find_least_delay(configure(words + " --mode=seq --counters=none"), Topology::host(),
                          {interrupt, {}, {}});
}

TEST(LeastDelay, IsFoundInFewDigitsDespiteRounding) {
  EXPECT_EQ(least_delay_of("atm fan-in=4 --end=500"), 1);
  EXPECT_EQ(least_delay_of("phold lps=1 --end=50"), longest_least_delay);
}

TEST(LeastDelay, IsKeptByModeConservative) {
  for (const std::string least : {"0.1", "0.6666666666", "0.3333333333"}) {
    const std::string words = "storm --end=200 least=" + least;
    const double found = least_delay_of(words);
    EXPECT_NEAR(found, std::stod(least), 0.01);
    const RunConfig config =
        configure(words + " --mode=conservative --procs=3 --least-delay=" + number_text(found));
    EXPECT_TRUE(agrees(interleave(config), sequential(config)));
  }
}

}  // namespace
}  // namespace tw::test
