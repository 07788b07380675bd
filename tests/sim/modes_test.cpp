#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

double saved_per_event(const std::string& words) {
  const Outcome outcome = interleave(configure("pcs grid=4 --end=20000 " + words));
  return static_cast<double>(outcome.saved_bytes) / static_cast<double>(outcome.events.processed);
}

TEST(Modes, SaveOnlyWhatTheyNeed) {
  EXPECT_EQ(saved_per_event("--mode=seq"), 0);
  EXPECT_EQ(saved_per_event("--mode=none"), 0);
  EXPECT_EQ(saved_per_event("--mode=rc"), 4);
  EXPECT_EQ(saved_per_event("--mode=css"), 80);
  EXPECT_NEAR(saved_per_event("--mode=pss --period=10"), 8, 0.1);
}

TEST(Modes, GeneratedCodeSavesLittle) {
  if (!HAS_RCC) GTEST_SKIP();
  for (const auto& [model, most] :
       {std::pair{"pcs --end=500", 4.01}, {"atm --end=100", 1}, {"phold --end=50", 1}}) {
    const Outcome outcome = interleave(configure(std::string(model) + " --mode=rcc"));
    EXPECT_LE(outcome.saved_bytes, most * static_cast<double>(outcome.events.processed)) << model;
  }
  EXPECT_EQ(saved_per_event("--mode=iss --state-bytes=4K"), saved_per_event("--mode=iss"));
}

TEST(Modes, OnlyCopiesGrowWithTheState) {
  EXPECT_EQ(saved_per_event("--state-bytes=4K --mode=rc"), 4);
  EXPECT_EQ(saved_per_event("--state-bytes=4K --mode=css"), 4096);
  EXPECT_NEAR(saved_per_event("--state-bytes=4K --mode=pss --period=4"), 1024, 5);
}

TEST(Modes, HistoryDoesNotGrowWithTheEndTime) {
  for (const std::string& mode : rollback_modes()) {
    const std::string words = "pcs grid=10 --procs=2 --history-limit=512 --mode=" + mode;
    const auto brief = interleave(configure(words + " --end=10000")).history_peak_bytes;
    const auto ten_times = interleave(configure(words + " --end=100000")).history_peak_bytes;
    EXPECT_LT(ten_times, brief + brief / 4) << mode;
  }
}

}  // namespace
}  // namespace tw::test
