// Real threads. These also run under ThreadSanitizer.
#include <fmt/format.h>
#include <sys/resource.h>

#include <thread>

#include "sim/core/inbox.hpp"
#include "sim/drivers/threads.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::HasSubstr;

class Threads : public EachMode {};

TEST_P(Threads, CommitWhatTheSequentialRunCommits) {
  EventCounts total;
  for (const char* words :
       {"storm lps=32 --end=150 --procs=2", "storm zero=0.5 grain=1 --end=30 --procs=7",
        "storm --end=20 --procs=2 --history-limit=2", "storm lps=3 --procs=16",
        "storm lps=64 population=8 --end=15 --procs=4 --memory-limit=48K",
        "storm lps=64 zero=0.2 --end=30 --procs=2 --undo-share=0.6",
        "pcs grid=6 move-mean=100 --end=2000 --procs=4",
        "atm fan-in=4 aligned=true --end=200 --procs=3", "matrix lps=32 size=3 --procs=4"}) {
    const Outcome expected = sequential(configure(words));
    for (int repeat = 0; repeat < 3; ++repeat) {
      const Outcome outcome = race(in_mode(words), 2);
      EXPECT_TRUE(agrees(outcome, expected)) << words;
      total += outcome.events;
    }
  }
  EXPECT_GT(total.primary_rollbacks, 0);
  EXPECT_GT(total.secondary_rollbacks, 0);
}

TEST_P(Threads, KeepContainersAndTimers) {
  const std::string words =
      fmt::format("hoard lps=12 --end=20 --procs=4 rummages={}", GetParam() != "rc");
  EXPECT_TRUE(agrees(race(in_mode(words), 3), sequential(configure(words))));
}

TEST_P(Threads, SurviveBeingPreempted) {
  const std::string words = "storm lps=24 zero=0.2 --end=15 --procs=6";
  EXPECT_TRUE(agrees(race(in_mode(words), 6), sequential(configure(words))));
}

TEST_P(Threads, OpenTheWindowTogether) {
  const std::string words = "storm lps=24 zero=0.2 --procs=5 --end=";
  const Outcome outcome = race(in_mode(words + "30 --warmup=11"), 3);
  EXPECT_TRUE(agrees(outcome, sequential(configure(words + "30"))));
  EXPECT_EQ(outcome.warmup_events, sequential(configure(words + "11")).events.committed);
}

TEST_P(Threads, AllStopWhenOneFails) {
  EXPECT_THROW(race(in_mode("faulty from=50 --procs=4 --warmup=60"), 3), RunError);
  EXPECT_THAT(message_of<RunError>([] { race(in_mode("faulty from=50 --procs=4"), 3); }),
              HasSubstr("LP 1 at time 50.5"));
  EXPECT_THROW(race(in_mode("storm population=999 --procs=2 --memory-limit=1K"), 2),
               OverMemoryLimit);
}

TEST_P(Threads, OfTheClassicKernelCommitWhatTheSequentialRunCommits) {
  Chooser choose(std::hash<std::string>()(GetParam()));
  EventCounts total;
  for (const std::string words :
       {"storm lps=32 zero=0.3 --end=30 --procs=3", "pcs grid=6 move-mean=100 --end=600 --procs=4",
        "atm fan-in=4 --end=100 --procs=3 --mapping=round-robin"}) {
    const Outcome expected = sequential(configure(words));
    const std::uint64_t pending = most_pending(configure(words));
    for (const Switches::Mail mail :
         {Switches::Mail::copy, Switches::Mail::sender, Switches::Mail::receiver}) {
      const std::string whole = fmt::format("{}{} --buffers={}{}", words, classic_switches(choose),
                                            pending + 60 + choose.below(1000),
                                            choose({"", " --warmup=30%", " --undo-share=0.5"}));
      RunConfig config = in_mode(whole);
      config.settings.classic->mail = mail;
      const Outcome outcome = race(config, 2);
      EXPECT_TRUE(agrees(outcome, expected)) << whole << " with mail " << static_cast<int>(mail);
      total += outcome.events;
    }
  }
  EXPECT_GT(total.secondary_rollbacks, 0);
  EXPECT_GT(total.aborted, 0);
}

TW_IN_EACH_MODE(Threads);

TEST(ConservativeThreads, CommitWhatTheSequentialRunCommits) {
  for (const std::string words : {"storm lps=32 least=0.3 --end=150 --procs=2",
                                  "storm zero=0.5 grain=1 least=1 --end=30 --procs=7",
                                  "storm lps=40 least=0.2 --end=20 --procs=20 --warmup=30%",
                                  "hoard lps=12 least=0.2 --end=20 --procs=4",
                                  "atm fan-in=4 aligned=true --end=200 --procs=3"}) {
    const RunConfig config = configure(words + " --mode=conservative");
    for (const unsigned threads : {2, 2, 3})
      EXPECT_TRUE(agrees(race(config, std::min(threads, config.settings.pes)), sequential(config)))
          << words;
  }
}

TEST(ConservativeThreads, AllStopAtASendThatIsTooEarly) {
  const RunConfig config =
      configure("storm least=0.2 --least-delay=0.21 --procs=4 --mode=conservative");
  EXPECT_THAT(message_of<RunError>([&] { race(config, 2); }), HasSubstr("under the least delay"));
}

TEST(ProfiledThreads, CommitWhatTheTimedOnesCommit) {
  const RunResult result =
      experiment("storm lps=32 --end=600 --procs=2 --mode=css --profile=true --counters=none");
  EXPECT_GT(result.profile->nanoseconds.samples, 0);
  EXPECT_EQ(result.profile->tracks.pes.size(), 2);
}

TEST(JanusThreads, CommitWhatTheSequentialRunCommits) {
  RunConfig config = configure("matrix lps=32 size=3 --procs=4");
  if (!config.model.info.has_mode("janus")) GTEST_SKIP();
  config.settings.mode = "janus";
  EXPECT_TRUE(agrees(race(config, 2), sequential(config)));
}

TEST(ForgetfulThreads, CommitWhatTheSequentialRunCommits) {
  const std::vector<std::string> streams{"braid lps=24 --end=300",
                                         "braid lps=5 zero=0.3 grain=0.5 --end=100",
                                         "tcp flows=16 share=4 buffer=4 --end=300"};
  const std::vector<std::string> layered{"cascade width=8 --end=400",
                                         "cascade ring=true full=2 zero=0.3 grain=0.5 --end=300",
                                         "atm fan-in=3 --end=600"};
  for (const std::string mode : {"stream", "prc", "lookback --lookback=0.5"}) {
    EventCounts total;
    for (const std::string& words : mode.starts_with("lookback") ? layered : streams) {
      for (const auto [pes, threads] : {std::array{2U, 2U}, {5U, 2U}, {3U, 3U}}) {
        RunConfig config = configure(fmt::format("{} --mode={} --procs={}", words, mode, pes));
        if (threads == 3) config.settings.end /= 20;  // each wait may then take a time slice
        if (threads == 2 && pes == 2) config.settings.undo_share = 0.4;
        if (pes == 5) config.settings.warmup = config.settings.end / 3;
        const Outcome expected = sequential(config);
        const Outcome outcome = race(config, threads);
        EXPECT_TRUE(agrees(outcome, expected)) << words << " " << mode;
        EXPECT_EQ(outcome.warmup_events, expected.warmup_events) << words << " " << mode;
        total += outcome.events;
      }
    }
    EXPECT_GT(total.rolled_back, 0);
    EXPECT_EQ(total.rebuilt != 0, mode == "prc");
    EXPECT_EQ(total.large_rollbacks != 0, mode.starts_with("lookback"));
  }
}

TEST(ForgetfulThreads, AllStopWhenOneFails) {
  for (const char* words : {"braid --mode=stream", "braid --mode=prc", "cascade --mode=lookback"}) {
    EXPECT_THROW(race(configure(std::string(words) + " traps=100 --procs=4"), 3), RunError);
  }
}

/// PE 1 waits for PE 0, which is done only when PE 1's thread has given its CPU up three times.
class OneWaiter final : public Simulation {
 public:
  PeId pes() const override { return 2; }
  void set_up(PeId, Activity&, const std::atomic<bool>&) override {}
  Step step(PeId pe) override {
    return is_over_ ? Step::done : pe == 0 ? Step::worked : Step::idle;
  }
  bool waits(PeId pe) const override {
    if (pe == 0) return false;
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    if (first_sleeps_ < 0) first_sleeps_ = usage.ru_nvcsw;
    is_over_ = usage.ru_nvcsw >= first_sleeps_ + 3;
    return !is_over_;
  }
  bool is_at_edge(PeId pe) const override { return !is_warm_[pe]; }
  void pass_edge(PeId pe) override { is_warm_[pe] = true; }
  double gvt(PeId) const override { return 0; }
  EventCounts counts(PeId) const override { return {}; }
  Standing standing(PeId) override { return {}; }
  Blocks memory_of(PeId) const override { return {&block_, 1}; }
  Blocks shared_memory() const override { return {}; }
  Outcome finish() override { return {}; }

 private:
  mutable std::atomic<bool> is_over_ = false;
  std::array<bool, 2> is_warm_{};
  mutable long first_sleeps_ = -1;
  std::array<std::byte, 1> memory_{};
  std::span<std::byte> block_{memory_};
};

TEST(AThreadThatWaits, SleepsAndSaysForHowLong) {
  struct : ThreadHooks {
    void end_wait(unsigned thread, double seconds_asleep) override {
      asleep[thread] += seconds_asleep;
    }
    std::array<double, 2> asleep{};
  } hooks;
  OneWaiter simulation;
  const Topology topology = Topology::host();
  const std::vector<std::vector<unsigned>> plan(2, ids_of(topology.cpus()));
  const DriverReport report = run_on_threads(simulation, {topology, plan, hooks, {false}});
  EXPECT_EQ(hooks.asleep[0], 0);
  EXPECT_GT(hooks.asleep[1], 0);
  EXPECT_GE(report.threads[1].waiting_seconds, hooks.asleep[1]);
}

TEST(AThreadThatWaits, OutlastsTheNapOfOneThatWaitedForItOverATimeSlice) {
  using std::chrono::milliseconds;
  for (const milliseconds slice : {milliseconds(3), milliseconds(10), milliseconds(24)}) {
    EXPECT_GT(nap_after(slice), Clock::duration::zero());
    EXPECT_EQ(nap_after(nap_after(slice)), Clock::duration::zero());
  }
}

TEST(Inbox, KeepsTheOrderOfEachSender) {
  struct Filled {
    MessageBatch<std::size_t> batch{nullptr, 1};
    std::size_t item = 0;
  };
  constexpr std::size_t senders = 3;
  std::vector<Filled> batches(senders * 30'000);
  Inbox<std::size_t> inbox;
  std::vector<std::jthread> threads;
  std::array<std::size_t, senders> next{};
  for (std::size_t sender = 0; sender < senders; ++sender) {
    next[sender] = sender;
    threads.emplace_back([&, sender] {
      for (std::size_t i = sender; i < batches.size(); i += senders) {
        batches[i].item = i;
        inbox.deliver(batches[i].batch);
      }
    });
  }
  std::size_t misplaced = 0;
  for (std::size_t seen = 0; seen < batches.size(); std::this_thread::yield()) {
    for (auto* batch = inbox.take_all(); batch != nullptr; batch = batch->next, ++seen) {
      const std::size_t item = *batch->items();
      misplaced += item != std::exchange(next[item % senders], item + senders) ? 1 : 0;
    }
  }
  EXPECT_EQ(misplaced, 0);
}

}  // namespace
}  // namespace tw::test
