// States with containers, and events that are retracted. Every run ends with a check for leaks.
#include <fmt/format.h>

#include "tests/models/faulty.hpp"
#include "tests/models/hoard.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

std::string fault_text(Hoard::Fault fault) {
  return fmt::format(" fault={}", static_cast<int>(fault));
}

class Containers : public EachMode {
 protected:
  static std::string hoard(const std::string& words) {
    return "hoard " + words + (GetParam() == "rc" ? " rummages=false" : "");
  }

  static EventCounts weather(const std::string& words) {
    const Outcome expected = sequential(configure(hoard(words)));
    EventCounts total;
    for (std::uint64_t seed = 0; seed < 3; ++seed) {
      const Outcome outcome = interleave(in_mode(hoard(words)), seed);
      EXPECT_TRUE(agrees(outcome, expected)) << words;
      total += outcome.events;
    }
    EXPECT_GT(total.primary_rollbacks, 0) << words;
    return total;
  }
};

TEST_P(Containers, AreRestoredInStorms) {
  EXPECT_GT(weather("--procs=3 --end=15").secondary_rollbacks, 0);
  weather("most=200 lps=4 --procs=4 --end=30 --period=3 --state-bytes=1001 --warmup=5");
}

TEST_P(Containers, AndSoAreTimersThatTieOrHaveNoDelay) {
  weather("grain=1 zero=0.4 --procs=3 --end=8");
  EXPECT_GT(weather("grain=0.25 --procs=5 --end=8 --history-limit=3").reclaim_rollbacks, 0);
}

TEST_P(Containers, AreRestoredAfterAnException) {
  int restarts = 0;
  int ended = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const std::string words = hoard(fmt::format("traps={} --end=6", 400 + 150 * seed));
    const std::string expected = fate_of(configure(words + " --mode=seq"), 0, restarts);
    EXPECT_EQ(fate_of(in_mode(words + " --procs=3"), seed, restarts), expected);
    ended += expected.starts_with("LP ") ? 0 : 1;
  }
  EXPECT_GT(ended, 0);
  EXPECT_EQ(restarts != 0, GetParam() == "rc" || GetParam() == "rcc");
}

TEST_P(Containers, CountAgainstTheMemoryLimit) {
  const std::string words = "hoard rummages=false most=1000 --end=8 --procs=3";
  const Outcome held = interleave(in_mode(words + " --memory-limit=80K"));
  EXPECT_TRUE(agrees(held, sequential(configure(words))));
  EXPECT_THAT(message_of<OverMemoryLimit>([&] {
                interleave(in_mode(words + fault_text(Hoard::growth) + " --memory-limit=80K"));
              }),
              HasSubstr("and the LPs' containers alone need"));
}

TEST_P(Containers, CountAsSavedBytesOnlyWhereTheyAreCopied) {
  const auto saved = [&](int items) {
    const Outcome outcome = interleave(in_mode(fmt::format("hoard rummages=false most={}", items)));
    return outcome.saved_bytes / outcome.events.processed;
  };
  if (GetParam() == "css" || GetParam() == "pss") {
    EXPECT_GE(saved(4000), saved(40) + (4000 - 40) * 4 / (GetParam() == "pss" ? 10 : 1));
  } else {
    EXPECT_LE(saved(4000), saved(40) + 8);
  }
}

TEST_P(Containers, ReportWhatAHandlerDoesWrong) {
  const auto failure = [&](Hoard::Fault fault) {
    return message_of<RunError>(
        [&] { interleave(in_mode(hoard("--end=7 --procs=2" + fault_text(fault)))); });
  };
  EXPECT_THAT(failure(Hoard::foreign_cancel),
              AllOf(HasSubstr(" at time 5."), HasSubstr("did not send to itself")));
  EXPECT_THAT(failure(Hoard::leak), HasSubstr("that no State owns"));
}

TW_IN_EACH_MODE(Containers);

TEST(Container, ThatCouldNeverFitIsAnExceptionOfItsEvent) {
  EXPECT_THAT(message_of<RunError>([] {
                interleave(configure("hoard --mode=seq" + fault_text(Hoard::huge_vector)));
              }),
              HasSubstr("threw an exception: std::bad_alloc"));
}

TEST(Container, IsRefusedWhereStatesAreCopiedAsBytes) {
  EXPECT_THAT(message_of<InputError>([] { configure("hoard --kernel=classic"); }),
              HasSubstr("has containers; use --kernel tuned"));
  EXPECT_THAT(message_of<InputError>([] { configure("hoard --mode=lookback"); }),
              HasSubstr("a State with no containers"));
}

TEST(Retraction, RemovesJustThatEvent) {
  const std::string retracting =
      fmt::format("faulty kind={} from=0 --mode=", int{Faulty::retraction});
  for (const char* mode : {"seq", "none", "rc --procs=2"})
    EXPECT_TRUE(agrees(interleave(configure(retracting + mode)), sequential(configure("faulty"))));
  EXPECT_THAT(
      message_of<RunError>([&] { interleave(configure(retracting + "css --kernel=classic")); }),
      HasSubstr("LP 1 at time 0 cancelled an event, which the classic kernel"));
}

TEST(Retraction, HoldsNoMemoryOnceItsTimeHasPassed) {
  for (const std::string mode : {"seq", "rc"}) {
    const auto used = [&](int end) {
      return interleave(
                 configure(fmt::format("hoard rummages=false --mode={} --end={}", mode, end)))
          .used_bytes;
    };
    EXPECT_LT(used(1200), used(300) * 5 / 4) << mode;
  }
}

TEST(EventIds, AreTheSameAfterCoastingForward) {
  const std::string words =
      fmt::format("faulty kind={} --procs=2 --mode=pss", int{Faulty::kept_ids});
  for (const char* kernel : {"", " --kernel=classic"}) {
    const Outcome outcome = interleave(configure(words + kernel), 1);
    EXPECT_TRUE(agrees(outcome, sequential(configure(words))));
    EXPECT_GT(outcome.events.rolled_back, 0);
  }
}

}  // namespace
}  // namespace tw::test
