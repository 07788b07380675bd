// Seeded interleavings of tightly coupled models must commit what the sequential run commits.
#include "tests/models/storm.hpp"

#include "bench/textbook.hpp"
#include "sim/module/factory.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

class Storms : public EachMode {
 protected:
  /// Runs `seeds` interleavings, in which both kinds of rollback must occur.
  template <class Run>
  static EventCounts weather(const std::string& words, std::uint64_t seeds, Run run) {
    EventCounts total;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
      const std::string seeded = words + " --seed=" + std::to_string(seed);
      const Outcome outcome = run(in_mode(seeded), seed);
      EXPECT_TRUE(agrees(outcome, sequential(configure(seeded)))) << seeded;
      total += outcome.events;
    }
    EXPECT_GT(total.primary_rollbacks, seeds) << words;
    EXPECT_GT(total.secondary_rollbacks, seeds) << words;
    return total;
  }

  static EventCounts weather(const std::string& words, std::uint64_t seeds = 25) {
    return weather(words, seeds,
                   [](const RunConfig& config, auto seed) { return interleave(config, seed); });
  }
};

TEST_P(Storms, Plain) {
  for (const char* pes : {"2", "3", "4"}) weather(std::string("storm --procs=") + pes);
}

TEST_P(Storms, ZeroDelays) { weather("storm zero=0.7 --procs=3 --end=15"); }

TEST_P(Storms, MassTies) {
  weather("storm grain=10 population=40 --procs=3 --end=50");
  weather("storm grain=1 zero=0.5 population=10 --procs=4 --end=8");
}

TEST_P(Storms, UnevenLps) { weather("storm lps=13 lopsided=true --procs=5"); }
TEST_P(Storms, MorePesThanLps) { weather("storm lps=3 population=8 --procs=8"); }
TEST_P(Storms, ManyPes) {
  weather("storm lps=140 --procs=64 --end=6", 1);
  weather("storm lps=300 --procs=256 --end=3", 1);
}

TEST_P(Storms, ManySendsFromOneEvent) { weather("storm echoes=40 --procs=3 --end=15"); }
TEST_P(Storms, PaddedState) { weather("storm --procs=3 --state-bytes=1003", 10); }

TEST_P(Storms, TinyHistory) {
  for (const char* limit : {"2", "3", "8"}) {
    const EventCounts events =
        weather(std::string("storm zero=0.2 --procs=3 --end=15 --history-limit=") + limit);
    EXPECT_GT(events.reclaim_rollbacks, 0);
  }
}

TEST_P(Storms, HistoryOfOneEvent) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const std::string words = "storm zero=0.2 --end=10 --procs=3 --history-limit=1";
    EXPECT_TRUE(agrees(interleave(in_mode(words), seed), sequential(configure(words))));
  }
}

TEST_P(Storms, GvtRoundsAreFrequentOrRare) {
  weather("storm --procs=3 --gvt-interval=1 --end=15");
  weather("storm --procs=3 --gvt-interval=1000000");
}

TEST_P(Storms, OnePeIsFarSlower) {
  for (const char* limit : {"4", "1000"}) {
    weather(std::string("storm --procs=3 --end=10 --history-limit=") + limit, 12,
            [](const RunConfig& config, std::uint64_t seed) {
              OneSlowPe schedule(seed % 3, 300, seed);
              return interleave(config, schedule);
            });
  }
}

TEST_P(Storms, BuiltInModels) {
  weather("phold lps=16 population=2 remote=0.9 lookahead=0 --end=60 --procs=4");
  weather("pcs grid=4 portables=30 channels=6 move-mean=60 --end=2000 --procs=4");
  weather("atm fan-in=3 buffer=3 load=1.1 --end=150 --procs=5");
  weather("atm fan-in=3 buffer=3 aligned=true --end=150 --procs=5");
}

TEST_P(Storms, WithForcedRollbacks) {
  for (const char* share : {"0.3", "0.9"}) {
    const EventCounts events =
        weather(std::string("storm lps=40 zero=0.2 --procs=3 --end=10 --undo-share=") + share, 8);
    EXPECT_GT(events.forced, 0);
  }
  weather("storm zero=0.2 --procs=3 --end=10 --history-limit=3 --undo-share=0.8", 8);
}

TEST_P(Storms, AreReplayedExactlyFromTheirSeed) {
  const RunConfig config = in_mode("storm --procs=4");
  EXPECT_EQ(interleave(config, 7).events, interleave(config, 7).events);
  EXPECT_NE(interleave(config, 7).events, interleave(config, 8).events);
}

TW_IN_EACH_MODE(Storms);

TEST(Storm, EveryCheckpointPeriodIsExact) {
  const Outcome expected = sequential(configure("storm zero=0.2"));
  for (const int period : {1, 2, 3, 8, 9, 10, 17, 64, 100'000}) {
    const auto config =
        configure("storm zero=0.2 --procs=3 --mode=pss --period=" + std::to_string(period));
    for (std::uint64_t seed = 0; seed < 5; ++seed) {
      EXPECT_TRUE(agrees(interleave(config, seed), expected)) << period;
    }
  }
}

TEST_P(Storms, InBursts) {
  weather("storm lps=24 zero=0.2 --end=15 --procs=6", 14,
          [](const RunConfig& config, unsigned seed) {
            Bursts schedule(seed);
            return interleave(config, schedule);
          });
}

TEST(Storm, CatchesAWrongReverseHandler) {
  const Outcome expected = sequential(configure("storm sabotage=true"));
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const std::string words = "storm sabotage=true --procs=3 --mode=";
    EXPECT_FALSE(agrees(interleave(configure(words + "rc"), seed), expected));
    EXPECT_TRUE(agrees(interleave(configure(words + "css"), seed), expected));
  }
}

TEST(Storm, SequentialEngineMatchesTheTextbookLoop) {
  for (const char* words : {"storm", "storm zero=0.7", "storm grain=5 zero=0.3 population=200"}) {
    const RunConfig config = configure(words);
    Textbook<Storm> oracle(*prepared_model<Storm>(config.parameters), config.settings);
    const Outcome outcome = sequential(configure(words));
    EXPECT_EQ(outcome.events.committed, oracle.run()) << words;
    EXPECT_EQ(outcome.digest, oracle.digest()) << words;
  }
}

TEST(Storm, AModelWithNoEventsEnds) {
  EXPECT_EQ(interleave(configure("storm population=0 --procs=3")).events.committed, 0);
}

}  // namespace
}  // namespace tw::test
