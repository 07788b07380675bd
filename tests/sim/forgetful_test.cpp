// Modes stream, prc and lookback, under seeded interleavings.
#include <fmt/format.h>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::HasSubstr;

constexpr int storms = 200;

/// What all of these modes are tried with.
std::string common(Chooser& choose) {
  std::string words = fmt::format(" --seed={}", choose.below(1000));
  words += choose({" --procs=1", " --procs=2", " --procs=3", " --procs=5", " --procs=16"});
  words += choose({"", "", " --history-limit=1", " --history-limit=7", " --gvt-interval=100000",
                   " --gvt-interval=3"});
  words += choose({"", " zero=0.3"});
  return words + choose({"", " grain=0.25", " grain=1"});
}

/// Runs `words` under a seed's schedule, against mode seq.
Outcome storm(const std::string& words, int seed) {
  const RunConfig config = configure(words);
  OneSlowPe lopsided(seed % config.settings.pes, 30, seed);
  Outcome found = seed % 3 == 0 ? interleave(config, lopsided) : interleave(config, seed);
  EXPECT_TRUE(agrees(found, sequential(config))) << words << ", schedule " << seed;
  return found;
}

TEST(Streams, EveryModeCommitsWhatTheSequentialRunCommits) {
  for (const std::string mode : {"stream", "prc", "rc", "pss"}) {
    EventCounts total;
    for (int seed = 0; seed < storms; ++seed) {
      Chooser choose(seed);
      const std::string words = "braid --mode=" + mode + common(choose);
      total +=
          storm(
              words + choose({" lps=1 population=9", " lps=3", " lps=12", " lps=40", " far=true"}),
              seed)
              .events;
    }
    EXPECT_GT(total.primary_rollbacks, 1000);
    EXPECT_GT(total.secondary_rollbacks, 1000);
    EXPECT_EQ(total.rebuilt > 1000, mode == "prc");
    EXPECT_LT(total.rebuilt, total.rolled_back);
    EXPECT_EQ(total.remote == 0, mode == "stream" || mode == "prc");
  }
}

TEST(Streams, TheModelsThatShipAgreeInEveryMode) {
  for (const std::string words :
       {"phold-stream lps=20 population=3 --end=60", "phold-stream lps=9 mean=2e-6 --end=3e-4",
        "tcp flows=12 share=6 buffer=3 window=64 service=0.5 delay=0.25 timeout=12 --end=400",
        "tcp flows=9 share=9 buffer=1 segments=25 delay=0.001 timeout=0.5 --end=2000"}) {
    int seed = 0;
    for (const std::string_view mode : configure(words).model.info.modes) {
      EventCounts total;
      for (const int pes : {1, 2, 7}) {
        if (pes > 1 && !mode_info(mode).is_parallel()) break;
        total += storm(fmt::format("{} --mode={} --procs={}", words, mode, pes), ++seed).events;
      }
      EXPECT_EQ(total.rolled_back > 100, mode_info(mode).can_roll_back()) << words << mode;
      EXPECT_EQ(total.rebuilt > 100, mode == "prc") << words;
    }
    EXPECT_GE(configure(words).model.info.modes.size(), HAS_RCC ? 9 : 7);
  }
}

TEST(Prc, KeepsAtMostTwentyBytesOfAnEvent) {
  for (const std::string words : {"phold-stream --end=20", "tcp flows=256"}) {
    const Outcome outcome = interleave(configure(words + " --mode=prc --procs=2"));
    EXPECT_LE(outcome.history_bytes, 20 * outcome.events.processed) << words;
    EXPECT_EQ(outcome.history_bytes - outcome.saved_bytes, 16 * outcome.events.processed);
    EXPECT_EQ(outcome.saved_bytes != 0, words.starts_with("tcp"));
  }
}

TEST(Prc, AWrongSenderIsAnErrorAndNotAHang) {
  for (int seed = 0; seed < 10; ++seed) {
    EXPECT_THAT(message_of<RunError>([&] {
                  interleave(configure("braid sabotage=true --mode=prc --procs=4"), seed);
                }),
                HasSubstr("rebuild named the wrong LP"));
  }
}

TEST(Prc, CheckFindsAWrongSenderBeforeAnyRollback) {
  RunConfig config = configure("braid sabotage=true --mode=prc");
  config.settings.checks_rebuilding = true;
  EXPECT_THAT(message_of<RunError>([&] { interleave(config); }),
              HasSubstr("rebuild gives the wrong sender"));
}

TEST(Lookback, CommitsWhatTheSequentialRunCommits) {
  EventCounts total;
  unsigned layers = 0;
  for (int seed = 0; seed < 3 * storms; ++seed) {
    Chooser choose(seed);
    std::string words = "cascade --mode=lookback" + common(choose);
    words += choose({" --lookback=0", " --lookback=0.3", " --lookback=2", ""});
    words += choose({"", " layers=6 width=2", " width=9", " full=2", " full=0", " ring=true full=1",
                     " ring=true full=3"});
    const Outcome outcome = storm(words, seed);
    total += outcome.events;
    layers = std::max(layers, outcome.resend_layers);
  }
  EXPECT_GT(total.primary_rollbacks, 100);
  EXPECT_GT(total.secondary_rollbacks, 100);
  EXPECT_GT(total.large_rollbacks, 1000);
  EXPECT_GT(total.resent, 1000);
  EXPECT_EQ(layers, 5);
}

TEST(Lookback, ALargeRollbackOfAtmReachesThroughAllThreeLevelsToTheSources) {
  int seed = 0;
  for (const std::string model :
       {"atm fan-in=2", "atm fan-in=3 load=1.2 buffer=3 burst=2", "atm fan-in=4 aligned=true"}) {
    for (const std::string options :
         {" --procs=2 --lookback=0", " --procs=5 --lookback=1.5", " --procs=7 --lookback=0.5"}) {
      const Outcome outcome = storm(model + options + " --mode=lookback --end=600", ++seed);
      EXPECT_GT(outcome.events.large_rollbacks, 0) << model << options;
      EXPECT_GT(outcome.events.resent, 0);
      EXPECT_EQ(outcome.resend_layers, 3) << model << options;
    }
  }
}

TEST(Lookback, PeakHistoryStaysFlatAsGvtGetsRare) {
  const auto peak = [](const char* mode, int interval) {
    const std::string words =
        fmt::format("atm --end=60 --mode={} --gvt-interval={}", mode, interval);
    return interleave(configure(words)).history_peak_bytes;
  };
  EXPECT_GT(peak("rc", 256'000), 7 * peak("rc", 32'000));
  EXPECT_LT(peak("lookback", 256'000), peak("lookback", 32'000) * 5 / 4);
  EXPECT_LT(peak("lookback", 256'000), peak("rc", 256'000) / 15);
}

TEST(Lookback, RefusesACycleAndNamesIt) {
  EXPECT_THAT(message_of<InputError>(
                  [] { interleave(configure("cascade width=1 ring=true --mode=lookback")); }),
              HasSubstr("the cycle of LPs 1 -> 2 -> 3 -> 1; let full_storage()"));
  EXPECT_THAT(message_of<InputError>([] {
                interleave(configure("cascade width=1 layers=99 ring=true --mode=lookback"));
              }),
              HasSubstr("12 -> 13 -> ... -> 1;"));
}

TEST(Lookback, ASendThatItCannotFollowEndsTheRun) {
  for (const auto& [misdeed, text] : {std::pair{"stranger", "receivers_of()"},
                                      {"late", "longest_delay()"},
                                      {"two-timers", "another was pending"}}) {
    const RunConfig config =
        configure(std::string("cascade --mode=lookback --procs=3 misdeed=") + misdeed);
    EXPECT_THAT(message_of<RunError>([&] { interleave(config); }),
                AllOf(HasSubstr("LP 3 at time 1"), HasSubstr(text)));
  }
}

TEST(Forgetful, OnlyAFaultThatTheSequentialRunMeetsEndsTheRun) {
  for (const std::string words : {"braid --mode=stream", "braid --mode=prc", "braid --mode=rc",
                                  "cascade --mode=lookback --lookback=0.2"}) {
    int failures = 0;
    int survived_throws = 0;
    for (int seed = 0; seed < 60; ++seed) {
      const RunConfig config =
          configure(fmt::format("{} traps=1500 grain=0.5 --procs=4 --seed={}", words, seed));
      RunConfig plain = config;
      plain.settings.mode = "seq";
      plain.settings.pes = 1;
      int restarts = 0;
      const std::string expected = fate_of(plain, 0, restarts);
      EXPECT_EQ(fate_of(config, seed, restarts), expected) << words << seed;
      (expected.starts_with("LP") ? failures : survived_throws) +=
          expected.starts_with("LP") ? 1 : restarts;
    }
    EXPECT_GT(failures, 3) << words;
    EXPECT_GT(survived_throws, 0) << words;
  }
}

TEST(Forgetful, KeepToTheMemoryLimit) {
  for (const std::string words :
       {"phold-stream lps=200 --end=100 --mode=stream", "phold-stream lps=200 --end=100 --mode=prc",
        "atm fan-in=5 --end=150 --lookback=1e6 --mode=lookback"}) {
    const std::string all = words + " --procs=2 --gvt-interval=100000 --memory-limit=";
    EXPECT_LT(storm(all + "48K", 1).history_peak_bytes, 96 << 10) << words;
    EXPECT_THROW(interleave(configure(all + "7000")), OverMemoryLimit) << words;
  }
}

TEST(Forgetful, APeThatWaitsForAnotherStaysWithinItsBound) {
  for (const std::string words :
       {"phold-stream lps=500 --end=60 --mode=prc", "atm fan-in=5 --end=200 --mode=lookback"}) {
    const RunConfig config = configure(words + " --procs=2 --history-limit=64");
    OneSlowPe lopsided(1, 200, 1);
    const Outcome outcome = interleave(config, lopsided);
    EXPECT_LT(outcome.history_peak_bytes, 32 << 10) << words;
    EXPECT_LT(outcome.events.rolled_back, outcome.events.committed / 4) << words;
  }
}

TEST(Streams, SendsAfterTheEndTimeAreLetGo) {
  RunConfig config = configure("braid far=true lps=100 --end=1000 --mode=prc");
  config.settings.machine_memory = 6 << 20;
  EXPECT_GT(interleave(config).events.committed, 200'000);
}

TEST(Forgetful, AModeThatAModelLacksIsRefusedWithTheReason) {
  for (const auto& [words, reason] : {std::pair{"phold --mode=prc", "event streams"},
                                      {"tcp --mode=lookback", "feed-forward"},
                                      {"atm --mode=stream", "event streams"},
                                      {"pcs --mode=janus", "forward_janus"}}) {
    EXPECT_THAT(message_of<ImpossibleRun>([text = words] { configure(text); }), HasSubstr(reason));
  }
}

}  // namespace
}  // namespace tw::test
