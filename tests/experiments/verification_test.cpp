#include "experiments/run/verification.hpp"

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

TEST(Reference, IsSeqUnlessManyThreadsDidUsefulWork) {
  const auto mode_for = [](std::size_t threads, double waiting, std::uint64_t processed,
                           double seconds = 10) {
    DriverReport timed{1,
                       {threads,
                        {.binding = {},
                         .memory_node = {},
                         .memory_nodes = {},
                         .waiting_seconds = waiting * seconds}},
                       {}};
    timed.outcome.events = {.committed = 100, .processed = processed};
    timed.seconds = seconds;
    return reference_mode(timed);
  };
  EXPECT_EQ(mode_for(2, 0, 100), "seq");
  EXPECT_EQ(mode_for(16, 0.1, 110), "pss");
  EXPECT_EQ(mode_for(16, 0.1, 110, 0.1), "seq");
  EXPECT_EQ(mode_for(16, 0.8, 110), "seq");
  EXPECT_EQ(mode_for(16, 0.1, 500), "seq");
}

TEST(Reference, TellsARightOutcomeFromAWrongOneInEitherMode) {
  const std::atomic<bool> never{false};
  const RunControl control{never, {}, {}};
  for (const char* options : {"--state-bytes=4K --memory-limit=64K", "--kernel=classic"}) {
    const RunConfig config = configure(
        std::string("storm --end=8 --procs=5 --schedule=interleaved --counters=none ") + options);
    const PassSetup setup = pass_setup(config, control);
    for (const char* mode : {"seq", "pss"}) {
      Outcome timed = sequential(config);
      EXPECT_NO_THROW(Reference(setup).approve(timed, mode));
      ++timed.digest;
      EXPECT_THROW(Reference(setup).approve(timed, mode), Disagreement);
      --timed.digest, ++timed.events.committed;
      EXPECT_THROW(Reference(setup).approve(timed, mode), Disagreement);
    }
  }
}

TEST(Reference, IsNeededUnlessTheRunWasAsPlainAsSeq) {
  const auto needs = [](const std::string& words, std::uint64_t undone = 0) {
    Outcome outcome;
    outcome.events.rolled_back = undone;
    return needs_reference(configure("pcs grid=2 " + words), outcome);
  };
  EXPECT_FALSE(needs("--mode=seq"));
  EXPECT_FALSE(needs("--mode=rc"));
  EXPECT_FALSE(needs("--mode=css --procs=2", 5));
  EXPECT_TRUE(needs("--mode=rc", 5));
  EXPECT_TRUE(needs("--mode=rc --procs=2"));
  if (configure("pcs").model.info.has_mode("rcc")) {
    EXPECT_TRUE(needs("--mode=rcc"));
  }
}

}  // namespace
}  // namespace tw::test
