// All of the profile that needs no clock.
#include <fmt/format.h>

#include <deque>
#include <map>

#include "experiments/profile/changes.hpp"
#include "experiments/profile/sampling.hpp"
#include "experiments/record/trace_file.hpp"
#include "sim/core/engine.hpp"
#include "sim/timewarp/modes/rc.hpp"
#include "sim/timewarp/timeline.hpp"
#include "sim/values/kinds_of.hpp"
#include "tests/support/rig.hpp"

namespace tw::test::profile {
namespace {

using testing::DoubleNear;

/// It takes a sample in each call of a handler, as a signal would. Only LP 0 sends to another.
struct SelfSampling {
  static constexpr std::string_view about = "samples itself";
  static constexpr double default_end = 200;

  struct State {
    Clcg4 rng;
  };
  enum class Message { tick, news };

  void parameters(Parameters&) {}
  static LpId lp_count() { return 4; }

  static void init(State& s, Context<Message>& lp) {
    s.rng = lp.stream();
    lp.send(lp.id(), 1, Message::tick);
  }

  static void forward(State& s, const Message& message, Context<Message>& lp) {
    Sampler::here()->take(message == Message::news ? 10 : 1);
    if (message == Message::news) return;
    lp.send(lp.id(), s.rng.exp(1), message);
    if (lp.id() == 0) lp.send(3, 0.5, Message::news);
  }

  static void reverse(State& s, const Message& message) {
    Sampler::here()->take(1);
    if (message == Message::tick) s.rng.undo();
  }
};

struct ByHand : Sampling {
  using Sampling::Sampling;

  std::unique_ptr<StepWatcher> watch(unsigned, Simulation& simulation,
                                     Activity& activity) override {
    return std::make_unique<Sampler>(simulation, activity, kinds_, threads_[0]);
  }
};

TEST(Samples, GoToTheirPhaseKindAndLpAndAreWastedIfTheEventIsUndone) {
  using M = SelfSampling;
  Engine<M, timewarp::Timeline<M, timewarp::ReverseComputation<M>>> engine(
      std::make_shared<M>(), {.pes = 2, .end = M::default_end});
  const Kinds kinds = kinds_of<M::Message>();
  ByHand hooks(kinds, 1);
  const Topology topology = Topology::host();
  OneSlowPe schedule(0, 5, 1);
  const EventCounts events =
      run_interleaved(engine, schedule, {topology, {ids_of(topology.cpus())}, hooks, {false}})
          .outcome.events;
  Costs costs = hooks.costs();

  ASSERT_GT(events.rolled_back, 20);
  const auto news = static_cast<double>(events.remote);
  EXPECT_EQ(costs.kinds[1].of(Phase::handler), 10 * news);
  EXPECT_EQ(costs.kinds[0].of(Phase::handler), events.committed - news);
  EXPECT_EQ(costs.kinds[0].of(Phase::wasted), events.rolled_back);
  EXPECT_EQ(costs.phases.of(Phase::undoing), events.rolled_back);
  EXPECT_EQ(costs.samples, events.processed + events.rolled_back);
  EXPECT_GT(costs.lps[3].amount, 10 * news + 2.0 * events.rolled_back);
  EXPECT_EQ(costs.lps[0].amount, costs.lps[0].samples);

  EXPECT_EQ((costs.rollbacks[{0, 3}].count), events.primary_rollbacks);
  std::uint64_t blamed = 0;
  for (const auto& [pair, rollbacks] : costs.rollbacks) {
    EXPECT_EQ(pair.second, 3);
    blamed += rollbacks.events;
  }
  EXPECT_EQ(blamed, events.rolled_back);
}

Profile profile_of(const std::string& words) {
  return experiment(words + " --profile=true").profile.value();
}

TEST(Blame, IsOnNoSenderForAForcedRollback) {
  const Profile profile = profile_of("storm --mode=css --undo-share=0.5 --counters=none");
  EXPECT_THAT(profile.nanoseconds.rollbacks, testing::IsEmpty());
}

TEST(CriticalPath, IsThatOfAnotherProgramForTheDefaults) {
  if (SANITIZED) GTEST_SKIP() << "they are long runs";
  EXPECT_EQ(profile_of("phold --mode=seq --counters=none").census.critical_path, 3806);
  EXPECT_EQ(profile_of("atm --mode=seq --counters=none").census.critical_path, 803'794);
}

/// Beats at 0 to 9 on LP 0. LP 1 has a token after each but the last, and a tick after each token.
TEST(CriticalPath, FollowsSendersAndEachLpsOwnOrder) {
  const Profile profile = profile_of("faulty --end=10 --procs=2 --mode=css --counters=none");
  EXPECT_EQ(profile.census.critical_path, 1 + 18);
  EXPECT_THAT(profile.census.lps, testing::ElementsAre(10, 18));
  std::map<std::string, std::uint64_t> kinds;
  for (const auto& [kind, events] : profile.census.kinds)
    kinds[profile.kinds.name_of(kind)] = events;
  EXPECT_EQ(kinds, (std::map<std::string, std::uint64_t>{{"beat", 10}, {"tick", 9}, {"token", 9}}));
}

std::map<std::string, MemberUse> members_of(const std::string& words) {
  std::map<std::string, MemberUse> members;
  for (const MemberUse& use : profile_of(words + " --counters=none").members)
    members[use.name] = use;
  return members;
}

TEST(Members, OfAPlainStateAreCopiedWholeOrLoggedAsTheyChange) {
  auto copied = members_of("faulty --mode=css --state-bytes=100");
  EXPECT_THAT(copied["tokens"].saved, DoubleNear(8, 1e-9));
  EXPECT_THAT(copied["tokens"].changed, DoubleNear(8 / 3.0, 0.02));
  EXPECT_THAT(copied["(padding)"].saved, DoubleNear(76, 1e-9));
  EXPECT_EQ(copied["(padding)"].changed, 0);
  EXPECT_THAT(members_of("faulty --mode=pss --period=4")["sum"].saved, DoubleNear(2, 0.05));
  EXPECT_EQ(members_of("faulty --mode=seq")["sum"].saved, 0);
  if (!HAS_RCC) return;
  auto logged = members_of("faulty --mode=iss --state-bytes=100");
  EXPECT_THAT(logged["tokens"].saved, DoubleNear(8 / 3.0, 0.02));
  EXPECT_EQ(logged["(padding)"].saved, 0);
  EXPECT_EQ(members_of("faulty --mode=rcc")["tokens"].saved, 0) << "it is counted down again";
}

TEST(Members, TakeInWhatTheirContainersHold) {
  const std::string words = "hoard most=1000 rummages=false --end=10 --mode=";
  auto copied = members_of(words + "css");
  EXPECT_GT(copied["recent"].saved, 4000);
  EXPECT_LT(copied["notes"].saved, 100);
  EXPECT_THAT(copied["recent"].changed, testing::AllOf(testing::Gt(2), testing::Le(8)));
  EXPECT_EQ(copied["notes"].changed, 0);
  if (!HAS_RCC) return;
  auto logged = members_of(words + "iss");
  EXPECT_THAT(logged["recent"].saved, testing::AllOf(testing::Gt(4), testing::Lt(100)));
  EXPECT_EQ(logged["notes"].saved, 0);
}

template <class T>
std::size_t changed_between(const T& before, const T& after) {
  FlatShape shape;
  flat::Out was;
  flat::Out is;
  flat::write(shape, before, was);
  flat::write(shape, after, is);
  return changed_bytes(shape, was, is);
}

TEST(Changes, AreWholeNumbersAndItemsThatComeOrGo) {
  using Pair = std::pair<std::int16_t, std::vector<double>>;
  EXPECT_EQ((changed_between<std::array<std::uint64_t, 3>>({1, 2, 3}, {1, 3, 3})), 8);
  EXPECT_EQ(changed_between<std::deque<int>>({1, 2, 3, 4, 5}, {2, 3, 4, 5, 6}), 8);
  EXPECT_EQ(changed_between<std::deque<int>>({1, 2, 3}, {2, 3}), 4);
  EXPECT_EQ(changed_between<std::vector<int>>({1, 2, 3}, {3, 2, 1}), 8);
  EXPECT_EQ(changed_between<std::vector<Pair>>({{1, {1, 2}}, {2, {}}}, {{5, {1, 2}}, {2, {7}}}),
            2 + 8);
  EXPECT_EQ((changed_between<std::variant<char, std::string>>('a', "bcd")), 8 + 3);
}

TEST(ModelledMissesByPhase, AddUpAndLieWhereTheModeSaves) {
  for (const std::string words :
       {"--mode=css", "--mode=css --kernel=classic", "--mode=rc", "--mode=conservative"}) {
    const std::string whole =
        "phold lps=512 --end=20 --procs=2 --state-bytes=1K --machine=origin2000 " + words;
    const RunResult result = experiment(whole + " --profile=true");
    const ByPhase& l1 = result.profile->counts.front().counts;
    const auto events = static_cast<double>(result.outcome().window_events());
    EXPECT_NEAR(l1.total() * events, result.metrics.front().total(), 1e-3) << words;
    EXPECT_NEAR(l1.total() * events / experiment(whole).metrics.front().total(), 1, 0.02) << words;
    EXPECT_EQ(l1.of(Phase::saving) > 32, words.starts_with("--mode=css")) << words;
    for (const Phase phase : {Phase::pending, Phase::mail, Phase::gvt})
      EXPECT_GT(l1.of(phase), 0) << words;
  }
}

TEST(Track, KeepsAllTimeAndTheMostOfEachGaugeAsItsSlicesGrow) {
  Track track(16);
  for (int tick = 1; tick <= 1000; ++tick)
    track.add(tick * 0.001, 0.001, tick <= 256 ? Phase::handler : Phase::mail);
  track.add(2.0, 1.0, Phase::waiting);
  track.note(0.3, {.ahead = 5, .rolled_back = 7});
  track.note(0.31, {.ahead = 2, .rolled_back = 9});
  const Track short_one = track.completed(2.0, 8);
  ASSERT_EQ(short_one.slices().size(), 8);
  ByPhase all{};
  for (const Track::Slice& slice : short_one.slices()) all.add(slice.seconds);
  EXPECT_NEAR(all.total(), 2.0, 1e-9);
  EXPECT_NEAR(short_one.slices()[0].seconds.of(Phase::handler), 0.256, 1e-9);
  EXPECT_NEAR(short_one.slices()[5].seconds.of(Phase::waiting), 0.256, 1e-9);
  EXPECT_EQ(short_one.slices()[7].gauges->ahead, 5);
  EXPECT_EQ(short_one.rolled_back_in(1), 9);
  EXPECT_EQ(short_one.rolled_back_in(2), 0);
}

TEST(Trace, StaysUnder20MbForAYearOnTheMostPes) {
  const Kinds kinds;
  Tracks tracks = TimeSampling(kinds, 1, {.pes = max_pes}).tracks();
  tracks.end = 0.001 * 0x1p35 * 0.999;
  for (Track& track : tracks.pes) {
    track = track.completed(tracks.end, SIZE_MAX);
    const double length = track.slice_seconds();
    for (std::size_t slice = 1; slice <= track.slices().size(); ++slice) {
      const double time = static_cast<double>(slice) * length - 1;
      for (std::size_t phase = 0; phase < phase_names.size(); ++phase)
        track.add(time, length / 10, static_cast<Phase>(phase));
      track.note(time, {1e15 / 3, 1e15 / 7, 1234567890123, slice * 1234567890123456});
    }
  }
  const std::size_t bytes = trace_text(tracks, "title").size();
  EXPECT_THAT(bytes, testing::AllOf(testing::Gt(10'000'000), testing::Lt(20'000'000)));
}

}  // namespace
}  // namespace tw::test::profile
