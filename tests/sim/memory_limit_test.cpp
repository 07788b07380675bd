#include "tests/models/faulty.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::AllOf;
using testing::HasSubstr;

// 512 events are always pending, of 48 bytes each with their entry in the calendar: 24 KiB.
const std::string phold = "phold lps=256 population=2 remote=0.5 --end=30 --state-bytes=256 ";

class MemoryLimit : public EachMode {};

TEST_P(MemoryLimit, HoldsTheHistoryDown) {
  const Outcome free = interleave(in_mode(phold + "--procs=4"));
  const Outcome held = interleave(in_mode(phold + "--procs=4 --memory-limit=32K"));
  EXPECT_TRUE(agrees(held, sequential(configure(phold))));
  EXPECT_GT(free.history_peak_bytes, 32 << 10);
  EXPECT_LE(held.history_peak_bytes, 32 << 10);
}

TEST_P(MemoryLimit, ThatFitsOnlyThePendingEventsIsEnough) {
  const std::string words = phold + "--end=5 --memory-limit=24K --procs=";
  const Outcome expected = sequential(configure(words + "1"));
  EventCounts total;
  for (const char* pes : {"1", "2", "5"}) {
    for (std::uint64_t seed = 0; seed < 3; ++seed) {
      const Outcome outcome = interleave(in_mode(words + pes), seed);
      EXPECT_TRUE(agrees(outcome, expected));
      total += outcome.events;
    }
  }
  EXPECT_GT(total.reclaim_rollbacks, 0);
}

// Speculation sets off a flood of events that the sequential run never sends.
TEST_P(MemoryLimit, ReclaimsSpeculativeEvents) {
  const std::string words = "faulty --end=60 kind=" + std::to_string(Faulty::flood);
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    OneSlowPe schedule(0, 20, seed);
    EXPECT_TRUE(agrees(interleave(in_mode(words + " --procs=2 --memory-limit=1K"), schedule),
                       sequential(configure(words))));
  }
}

TEST_P(MemoryLimit, ThatIsEnoughForSeqIsEnough) {
  const std::string words = "atm fan-in=4 --end=200 --memory-limit=";
  const auto fits = [&](int bytes) {
    return message_of<OverMemoryLimit>(
               [&] { interleave(configure(words + std::to_string(bytes) + " --mode=seq")); })
        .starts_with("(nothing");
  };
  int least = 4800;
  while (!fits(least)) least += 48;
  EXPECT_GT(least, 4800);
  for (const char* pes : {" --procs=1", " --procs=3"}) {
    const RunConfig config = in_mode(words + std::to_string(least) + pes);
    EXPECT_TRUE(agrees(interleave(config), sequential(configure(words + "1G"))));
  }
}

TW_IN_EACH_MODE(MemoryLimit);

TEST(MemoryLimitFailure, NamesTheLimit) {
  const std::string flood = "faulty from=5 kind=" + std::to_string(Faulty::flood) + " ";
  for (const std::string& model : {phold, flood}) {
    for (const char* how : {"--mode=seq", "--mode=none", "--procs=2", "--mode=pss --procs=3"}) {
      EXPECT_THAT(message_of<RunError>(
                      [&] { experiment(model + how + " --memory-limit=20K --counters=none"); }),
                  AllOf(HasSubstr("pending events alone"), HasSubstr("limit of 20 KiB"),
                        HasSubstr("raise --memory-limit")))
          << model << how;
    }
  }
}

}  // namespace
}  // namespace tw::test
