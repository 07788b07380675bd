// The classic kernel, under seeded interleavings.
#include <fmt/format.h>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

class Classic : public EachMode {
 protected:
  /// Runs `words` with random switches, and a pool of `more` buffers than its pending events need.
  static EventCounts weather(const std::string& words, std::uint64_t more, unsigned seeds = 24) {
    const Outcome expected = sequential(configure(words));
    const std::uint64_t buffers = most_pending(configure(words)) + more;
    EventCounts total;
    for (unsigned seed = 0; seed < seeds; ++seed) {
      Chooser choose(seed + words.size());
      const std::string whole = fmt::format("{}{} --buffers={} --period={}", words,
                                            classic_switches(choose), buffers, 1 + seed % 5);
      Bursts bursts(seed);
      const Outcome outcome =
          seed % 2 == 0 ? interleave(in_mode(whole), seed) : interleave(in_mode(whole), bursts);
      EXPECT_TRUE(agrees(outcome, expected)) << whole << ", seed " << seed;
      total += outcome.events;
    }
    return total;
  }
};

TEST_P(Classic, WeathersStorms) {
  for (const char* words :
       {"storm --end=15 --procs=3", "storm zero=0.7 --end=8 --procs=4 --mapping=round-robin",
        "storm grain=1 zero=0.5 population=10 --end=4 --procs=4",
        "storm lps=3 population=8 --end=10 --procs=8", "storm echoes=40 --end=6 --procs=3",
        "storm --end=10 --procs=2 --state-bytes=1003",
        "storm --end=10 --procs=3 --history-limit=3 --gvt-interval=1",
        "pcs grid=4 portables=30 channels=6 move-mean=60 --end=1000 --procs=4",
        "atm fan-in=3 buffer=3 aligned=true --end=80 --procs=5 --warmup=20",
        "atm fan-in=3 load=1.1 idle-slots=false --end=150 --procs=3",
        "matrix lps=12 size=3 --end=10 --procs=3"}) {
    const EventCounts events = weather(words, 500, 12);
    EXPECT_GT(events.primary_rollbacks, 0) << words;
    EXPECT_GT(events.secondary_rollbacks, 0) << words;
  }
}

TEST_P(Classic, EndsInAPoolThatOnlyJustHoldsThePendingEvents) {
  for (const std::uint64_t more : {0, 1, 30}) {
    for (const char* words : {"storm zero=0.2 echoes=5 --end=6 --procs=3", "storm --end=6",
                              "atm fan-in=3 --end=30 --procs=4 --mapping=blocks"}) {
      EXPECT_GT(weather(words, more, 12).aborted, 0) << words << " with " << more;
    }
  }
}

// A receiver with no buffer to offer undoes its newest events. It must spare those that the next
// GVT may pass, if it has reported already.
TEST_P(Classic, UndoesNothingForRoomThatItHasReportedAsDone) {
  const std::string words = "storm --end=10 lps=32 zero=0.3 --seed=97 --procs=6";
  const Outcome expected = sequential(configure(words));
  const RunConfig config = in_mode(words + " --kernel=classic --mail=receiver --pending=compact " +
                                   "--buffers=40K --mapping=round-robin");
  for (unsigned seed = 2745547674; seed < 2745547680; ++seed)
    EXPECT_TRUE(agrees(interleave(config, seed), expected)) << seed;
}

TEST_P(Classic, FitsAMemoryLimitThatModeSeqFits) {
  weather("storm lps=64 population=8 --end=3 --procs=4 --memory-limit=48K", 5000, 12);
}

TEST_P(Classic, RefusesAPoolThatThePendingEventsOutgrow) {
  const std::string words = "atm fan-in=3 --end=50 --procs=3";
  ASSERT_GT(most_pending(configure(words)), 40);
  for (unsigned seed = 0; seed < 12; ++seed) {
    Chooser choose(seed);
    // The sources' 27 first events fit the larger one.
    const std::string pool = seed % 2 == 0 ? " --buffers=1" : " --buffers=32";
    EXPECT_THROW(interleave(in_mode(words + pool + classic_switches(choose)), seed), PoolTooSmall);
  }
}

TEST_P(Classic, ReportsAFaultOnlyIfItCommits) {
  int restarts = 0;
  for (const char* words : {"faulty from=20", "faulty kind=3", "faulty kind=3 from=20"}) {
    const std::string expected =
        fate_of(configure(fmt::format("{} --mode=seq", words)), 0, restarts);
    for (unsigned seed = 0; seed < 8; ++seed) {
      Chooser choose(seed);
      const auto whole = fmt::format("{} --procs=2{}", words, classic_switches(choose));
      EXPECT_EQ(fate_of(in_mode(whole), seed, restarts), expected) << whole;
    }
  }
}

TW_IN_EACH_MODE(Classic);

Outcome classic_phold(const std::string& options) {
  return interleave(configure("phold lps=64 population=4 --end=200 --kernel=classic " + options));
}

TEST(ClassicPool, ModeNoneNeverAborts) {
  for (const char* buffers : {"256", "257", "300"}) {
    const Outcome outcome = classic_phold(std::string("--mode=none --buffers=") + buffers);
    EXPECT_TRUE(agrees(outcome, classic_phold("--mode=css")));
    EXPECT_EQ(outcome.events.rolled_back, 0);
  }
}

TEST(ClassicPool, OnlyCssAndPssHaveRoomForStateSoEqualBytesGiveThemFewerBuffers) {
  const std::string size = " --state-bytes=1024 --buffers=1M";
  const Outcome bare = classic_phold("--mode=none" + size);
  EXPECT_EQ(bare.buffers, (1 << 20) / bare.buffer_bytes);
  for (const std::string& mode : rollback_modes()) {
    const Outcome outcome = classic_phold(fmt::format("--mode={}{}", mode, size));
    const bool copies = mode == "css" || mode == "pss";
    EXPECT_EQ(outcome.buffer_bytes >= bare.buffer_bytes + 1024, copies) << mode;
    EXPECT_EQ(outcome.buffers < bare.buffers, copies) << mode;
    EXPECT_EQ(classic_phold(fmt::format("--state-in=history --mode={}{}", mode, size)).buffers,
              bare.buffers)
        << mode;
  }
}

TEST(ClassicPool, NoTwoBuffersThatPassBetweenPesShareALongLine) {
  for (const std::string& mode : rollback_modes()) {
    const auto config = configure("atm fan-in=2 --end=5 --kernel=classic --mode=" + mode);
    EXPECT_EQ(interleave(config).buffer_bytes % 128, 0) << mode;
  }
}

TEST(ClassicPool, AFifoPoolIsAllUsedAndALifoOneIsNot) {
  const Outcome fifo = classic_phold("--fossils=batch --buffers=100000");
  EXPECT_GE(fifo.used_bytes, 100'000 * fifo.buffer_bytes);
  EXPECT_LT(classic_phold("--fossils=batch --buffers=100000 --pool=lifo").used_bytes,
            fifo.used_bytes / 10);
}

TEST(ClassicPool, OnlyOnTheFlyCollectionSearches) {
  const Outcome searching = classic_phold("--buffers=2000");
  EXPECT_GE(searching.events.buffers_searched, searching.events.committed - 2000);
  EXPECT_EQ(classic_phold("--buffers=2000 --fossils=batch").events.buffers_searched, 0);
}

TEST(ClassicPool, DoesNotGrowWhenAllMailFlowsOneWay) {
  for (unsigned seed = 0; seed < 16; ++seed) {
    Chooser choose(seed);
    const std::string words =
        "atm fan-in=4 --procs=3 --mapping=blocks --history-limit=300 --buffers=1500" +
        classic_switches(choose) + " --end=";
    const Outcome outcome = interleave(configure(words + "2000 --warmup=500"), seed);
    EXPECT_LT(outcome.fresh_bytes, outcome.events.remote * outcome.buffer_bytes / 10) << words;
  }
}

TEST(ClassicPool, DoesNotCrawlWhenAPeHasFilledItsShareFarAhead) {
  // The second PE's sources run ahead, and its multiplexors then get the slow PE's cells.
  for (unsigned seed = 0; seed < 24; ++seed) {
    Chooser choose(seed);
    const std::string words =
        "atm fan-in=4 --end=400 --procs=2 --buffers=3000" + classic_switches(choose);
    OneSlowPe schedule(seed % 2, 20, seed);
    const Outcome outcome = interleave(configure(words), schedule);
    EXPECT_GT(outcome.events.committed / outcome.gvt_rounds, 10) << words;
  }
}

TEST(ClassicOptimism, BecomesAdaptiveIfWrongEventsBreedFasterThanTheyAreCancelled) {
  const std::string words = "storm zero=0.7 --end=8 --procs=4";
  const Outcome outcome = interleave(configure(words + " --kernel=classic --buffers=200"));
  EXPECT_TRUE(agrees(outcome, sequential(configure(words))));
  EXPECT_LT(outcome.unbounded_pes, 4);
  EXPECT_LT(outcome.events.processed, 300'000);
  EXPECT_EQ(classic_phold("--procs=4").unbounded_pes, 4);
}

TEST(ClassicOptimism, OnlyThePoolHoldsAPeBack) {
  const auto peak = [](const std::string& options) {
    OneSlowPe schedule(0, 300, 1);
    const std::string words = "atm fan-in=4 --end=300 --procs=2 --kernel=classic --fossils=batch ";
    const Outcome outcome =
        interleave(configure(words + "--history-limit=50 " + options), schedule);
    return outcome.history_peak_bytes / outcome.buffer_bytes;
  };
  EXPECT_LT(peak("--buffers=8000 --optimism=adaptive"), 400);
  EXPECT_GT(peak("--buffers=8000"), 3000);
  EXPECT_LT(peak("--buffers=1000"), 2000);
}

}  // namespace
}  // namespace tw::test
