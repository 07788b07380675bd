// Mode conservative commits what the sequential run commits, or says which send was too early.
#include <fmt/format.h>

#include "tests/support/rig.hpp"

namespace tw::test::conservative {
namespace {

using testing::AllOf;
using testing::ContainsRegex;
using testing::HasSubstr;

RunConfig safely(const std::string& words) { return configure(words + " --mode=conservative"); }

/// In each kind of schedule.
void expect_exact(const std::string& words, unsigned seeds = 6) {
  for (unsigned seed = 0; seed < seeds; ++seed) {
    const RunConfig config = safely(fmt::format("{} --seed={}", words, seed));
    Bursts bursts(seed);
    OneSlowPe lopsided(seed % config.settings.pes, 50, seed);
    const Outcome outcome = seed % 3 == 0   ? interleave(config, seed)
                            : seed % 3 == 1 ? interleave(config, bursts)
                                            : interleave(config, lopsided);
    const Outcome expected = sequential(config);
    EXPECT_TRUE(agrees(outcome, expected)) << words << ", seed " << seed;
    EXPECT_EQ(outcome.window_events(), expected.window_events()) << words;
    EXPECT_EQ(outcome.events.rolled_back + outcome.saved_bytes + outcome.history_bytes, 0);
  }
}

TEST(ConservativeStorms, OnFewAndManyPes) {
  for (const int pes : {1, 2, 3, 16, 17, 64})
    expect_exact(fmt::format("storm lps=70 least=0.2 --end=15 --procs={}", pes));
}

TEST(ConservativeStorms, WithTiesAtTheHorizon) {
  expect_exact("storm grain=1 least=1 zero=0.5 population=10 --procs=4");
  expect_exact("storm grain=1 least=1 zero=0.5 population=10 lps=40 --procs=20 --end=15");
  expect_exact("atm fan-in=3 buffer=3 aligned=true --end=150 --procs=5");
}

TEST(ConservativeStorms, WithUnevenOrIdlePes) {
  expect_exact("storm lps=13 least=0.05 lopsided=true --procs=5");
  expect_exact("storm lps=3 least=0.3 population=8 --procs=8");
  expect_exact("storm least=1 population=0 --procs=3");
}

TEST(ConservativeStorms, WithAWindowAndRareOrFrequentRounds) {
  expect_exact("storm least=0.5 --procs=3 --warmup=30% --cooldown=auto --gvt-interval=1");
  expect_exact("storm least=0.5 echoes=40 --procs=3 --end=15 --gvt-interval=100000");
}

TEST(ConservativeStorms, WithContainersAndTimers) {
  expect_exact("hoard lps=12 least=0.25 zero=0.3 grain=0.25 --end=20 --procs=4");
}

TEST(ConservativeStorms, OnTheBuiltInModels) {
  expect_exact("phold lps=16 population=2 remote=0.9 --end=60 --procs=4");
  expect_exact("tcp flows=12 share=3 buffer=3 --end=300 --procs=3");
}

TEST(ConservativeStorms, WithALeastDelayThatIsLostToRounding) {
  expect_exact("storm zero=0.3 --least-delay=1e-300 --end=8 --procs=3 least=1e-300");
}

TEST(Conservative, NamesTheFirstSendThatIsTooEarlyOnAnyNumberOfPes) {
  const auto failure = [](int pes) {
    return message_of<RunError>([&] {
      interleave(safely(fmt::format("storm least=0.2 --least-delay=0.21 --procs={}", pes)), pes);
    });
  };
  EXPECT_THAT(failure(1),
              AllOf(ContainsRegex("LP [0-9]+ at time .* sent LP [0-9]+ an event with delay 0.20"),
                    HasSubstr("under the least delay of 0.21; lower --least-delay")));
  for (const int pes : {2, 5, 24}) EXPECT_EQ(failure(pes), failure(1));
}

TEST(Conservative, EndsWithTheErrorThatModeSeqMeets) {
  for (const std::string words : {"hoard least=0.25 traps=100", "faulty from=20 --least-delay=1",
                                  "faulty from=0 --least-delay=1"}) {
    const RunConfig config = safely(words + " --procs=2");
    const std::string expected = message_of<RunError>([&] { sequential(config); });
    EXPECT_THAT(expected, HasSubstr(" at time "));
    for (int seed = 0; seed < 5; ++seed)
      EXPECT_EQ(message_of<RunError>([&] { interleave(config, seed); }), expected);
  }
}

TEST(Conservative, KeepsToTheMemoryLimit) {
  EXPECT_THROW(interleave(safely("storm least=1 population=999 --procs=2 --memory-limit=4K")),
               OverMemoryLimit);
}

TEST(Conservative, IsRefusedWithoutAPositiveLeastDelay) {
  const auto refusal = [](const char* words) {
    return message_of<ImpossibleRun>([&] { safely(words); });
  };
  EXPECT_THAT(refusal("pcs"),
              AllOf(HasSubstr("model pcs states none"), HasSubstr("--least-delay")));
  EXPECT_THAT(refusal("phold lookahead=0"), HasSubstr("least_delay() of model phold gives 0"));
  EXPECT_THAT(refusal("phold --least-delay=0"), HasSubstr("--least-delay is 0"));
  EXPECT_EQ(safely("phold lookahead=0.5").settings.least_delay, 0.5);
  EXPECT_EQ(safely("phold --least-delay=0.01").settings.least_delay, 0.01);
}

}  // namespace
}  // namespace tw::test::conservative
