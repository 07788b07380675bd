// The window must have exactly the events between the warm-up and the cool-down.
#include <fmt/format.h>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

/// Steps no PE that says it waits, as the threads' driver does.
class SkipsWaiting final : public Schedule {
 public:
  explicit SkipsWaiting(std::uint64_t seed) : random_(seed) {}

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override {
    std::vector<PeId> ready(live.begin(), live.end());
    skipped += std::erase_if(ready, [&](PeId pe) { return simulation.waits(pe); });
    if (ready.empty()) throw RunError("every PE waits");
    const PeId pe = ready[std::min(random_() % ready.size(), random_() % ready.size())];
    return {pe, simulation.step(pe)};
  }

  std::uint64_t skipped = 0;

 private:
  std::mt19937_64 random_;
};

/// Returns the events that were rolled back.
std::uint64_t check_window(const std::string& model, const std::string& options, double warmup) {
  RunConfig before = configure(model);
  const Outcome whole = sequential(before);
  before.settings.end = warmup;
  const std::uint64_t early = sequential(before).events.committed;

  const double cooldown = (configure(model).settings.end - warmup) / 4;
  before.settings.end = configure(model).settings.end - cooldown;
  const std::uint64_t late = whole.events.committed - sequential(before).events.committed;

  const std::string words =
      fmt::format("{} {} --warmup={} --cooldown={}", model, options, warmup, cooldown);
  std::uint64_t undone = 0;
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    SkipsWaiting schedule(seed);
    const Outcome outcome =
        seed % 2 == 0 ? interleave(configure(words), schedule) : interleave(configure(words), seed);
    EXPECT_TRUE(agrees(outcome, whole)) << words << ", seed " << seed;
    EXPECT_EQ(outcome.warmup_events, early) << words << ", seed " << seed;
    EXPECT_EQ(outcome.cooldown_events, late) << words << ", seed " << seed;
    undone += outcome.events.rolled_back;
  }
  return undone;
}

class Windows : public EachMode {};

TEST_P(Windows, OpenAtTheWarmupInAStorm) {
  for (const char* limit : {"", "--history-limit=2", "--gvt-interval=1", "--memory-limit=48K"}) {
    const std::string options = fmt::format("--mode={} --procs=4 {}", GetParam(), limit);
    EXPECT_GT(check_window("storm lps=64 population=8 zero=0.3 --end=8", options, 3.3), 0);
  }
}

TEST_P(Windows, HaveTheEventsThatTieWithTheWarmup) {
  check_window("storm grain=1 zero=0.5 population=10 --end=8", "--procs=3 --mode=" + GetParam(), 4);
}

TEST_P(Windows, MayBeEmpty) {
  check_window("storm grain=10 --end=19", "--procs=3 --mode=" + GetParam(), 15);
  check_window("storm population=0 --end=19", "--procs=3 --mode=" + GetParam(), 15);
}

TEST_P(Windows, ReportAFaultBeforeOrAfterTheyOpen) {
  for (const char* warmup : {"20", "50.5", "60", "1 --cooldown=90%"}) {
    const RunConfig config = in_mode(std::string("faulty from=50 --procs=4 --warmup=") + warmup);
    int restarts = 0;
    EXPECT_THAT(fate_of(config, 1, restarts), testing::HasSubstr("LP 1 at time 50.5")) << warmup;
  }
}

TW_IN_EACH_MODE(Windows);

TEST(Window, OpensAtTheWarmupWithNoRollback) {
  for (const char* mode : {"--mode=seq", "--mode=none"}) {
    check_window("storm grain=1 zero=0.5 --end=8", mode, 4);
    check_window("storm grain=10 --end=19", mode, 15);
  }
}

TEST(Window, OpensAtTheWarmupInTheForgetfulModes) {
  for (const char* options : {"--mode=stream --procs=3", "--mode=prc --procs=5"}) {
    EXPECT_GT(check_window("braid lps=5 zero=0.3 grain=0.5 --end=100", options, 40), 0);
  }
  EXPECT_GT(check_window("cascade ring=true full=2 zero=0.3 grain=0.5 --end=200",
                         "--mode=lookback --lookback=0.5 --procs=4", 70),
            0);
}

TEST(Waiting, IsSeenInEachKindOfPe) {
  for (const char* words : {"storm --procs=4", "braid --mode=stream --procs=4 --end=100"}) {
    SkipsWaiting schedule(0);
    interleave(configure(words), schedule);
    EXPECT_GT(schedule.skipped, 0) << words;
  }
}

}  // namespace
}  // namespace tw::test
