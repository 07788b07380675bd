// --undo-share and --extra-work, which change no result.
#include <fmt/format.h>

#include "tests/support/rig.hpp"

namespace tw::test::forced {
namespace {

double share_undone(const Outcome& outcome) {
  return static_cast<double>(outcome.events.rolled_back) /
         static_cast<double>(outcome.events.processed);
}

void expect_share(const std::string& words) {
  const Outcome expected = sequential(configure(words));
  for (const double share : {0.02, 0.5, 0.9}) {
    const Outcome outcome = interleave(configure(fmt::format("{} --undo-share={}", words, share)));
    EXPECT_TRUE(agrees(outcome, expected)) << words;
    EXPECT_NEAR(share_undone(outcome), share, 0.01) << words;
    EXPECT_EQ(outcome.events.forced, outcome.events.rolled_back) << words;
  }
}

class UndoShare : public EachMode {};

TEST_P(UndoShare, IsMetOnOnePe) {
  expect_share("phold lps=500 --end=40 --mode=" + GetParam());
  expect_share("phold lps=500 --end=40 --kernel=classic --mode=" + GetParam());
  expect_share(fmt::format("hoard lps=200 most=3 --end=6 rummages={} --mode={}", GetParam() != "rc",
                           GetParam()));
}

TEST_P(UndoShare, TakesInTheRollbacksThatComeAnyway) {
  const Outcome outcome = interleave(in_mode("phold lps=2000 --end=20 --procs=2 --undo-share=0.4"));
  EXPECT_NEAR(share_undone(outcome), 0.4, 0.01);
  EXPECT_LT(outcome.events.forced, outcome.events.rolled_back);
}

TEST_P(UndoShare, DoesNotMakeThePeHoldBack) {
  const auto rounds_for_an_event = [](const char* share) {
    const Outcome outcome =
        interleave(in_mode(std::string("phold lps=2000 --end=20 --undo-share=") + share));
    return static_cast<double>(outcome.gvt_rounds) / static_cast<double>(outcome.events.processed);
  };
  EXPECT_LT(rounds_for_an_event("0.5"), 1.2 * rounds_for_an_event("0"));
}

TEST_P(UndoShare, AndExtraWorkLeaveFaultsAsTheyAre) {
  const RunConfig config =
      in_mode("hoard traps=300 rummages=false --procs=3 --undo-share=0.5 --extra-work=20");
  const std::string expected = message_of<RunError>([&] { sequential(config); });
  int restarts = 0;
  for (int seed = 0; seed < 5; ++seed) EXPECT_EQ(fate_of(config, seed, restarts), expected);
}

TW_IN_EACH_MODE(UndoShare);

TEST(UndoShareOfForgetfulModes, IsMetOnOnePe) {
  expect_share("phold-stream lps=500 --end=40 --mode=stream");
  expect_share("tcp flows=64 --end=100 --mode=prc");
  expect_share("atm fan-in=4 --end=300 --mode=lookback");
}

TEST(UndoShareOfForgetfulModes, KeepsStormsExact) {
  for (const std::string words :
       {"braid lps=12 zero=0.3 --mode=stream", "braid lps=12 grain=0.25 --mode=prc",
        "cascade zero=0.3 --mode=lookback --lookback=0",
        "cascade ring=true full=2 --mode=lookback"}) {
    const RunConfig config = configure(words + " --procs=3 --undo-share=0.7");
    for (int seed = 0; seed < 6; ++seed) {
      const Outcome outcome = interleave(config, seed);
      EXPECT_TRUE(agrees(outcome, sequential(config))) << words;
      EXPECT_GT(outcome.events.forced, 0) << words;
    }
  }
}

/// Of two events at one time, a burst may undo only the second.
TEST(UndoShareOfLookback, LeavesASourceWithNoWindowAndIsNoLargeRollback) {
  for (int seed = 1; seed <= 8; ++seed) {
    for (const int pes : {1, 2}) {
      const RunConfig config =
          configure(fmt::format("cascade zero=0.3 --mode=lookback --undo-share=0.9 --seed={} "
                                "--gvt-interval={} --procs={}",
                                seed, seed * seed, pes));
      const Outcome outcome = interleave(config);
      EXPECT_TRUE(agrees(outcome, sequential(config))) << seed;
      EXPECT_TRUE(pes > 1 || outcome.events.large_rollbacks == 0) << seed;
    }
  }
}

/// Modelled cycles repeat exactly, as no clock would.
TEST(ExtraWork, IsDoneEachTimeThatTheForwardHandlerRuns) {
  const auto added_by_work = [](const std::string& words) {
    const auto run = [&](int steps) {
      return experiment(fmt::format(
          "phold lps=64 --end=100 --machine=origin2000 {} --extra-work={}", words, steps));
    };
    const RunResult little = run(100);
    const RunResult much = run(300);
    EXPECT_TRUE(agrees(much.outcome(), sequential(configure("phold lps=64 --end=100"))));
    return static_cast<double>(much.modelled->cycles - little.modelled->cycles) /
           static_cast<double>(much.modelled->outcome.events.processed);
  };
  const double once = added_by_work("--mode=seq");
  EXPECT_GT(once, 100);
  for (const char* words :
       {"--mode=conservative", "--mode=css --kernel=classic", "--mode=rc --undo-share=0.5"})
    EXPECT_NEAR(added_by_work(words) / once, 1, 0.02) << words;
  EXPECT_GT(added_by_work("--mode=pss --period=8 --undo-share=0.5") / once, 1.3) << "it coasts";
}

}  // namespace
}  // namespace tw::test::forced
