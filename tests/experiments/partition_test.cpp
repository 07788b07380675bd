// --mapping profile: the pilot, and the partition that is made from it.
#include "experiments/run/partition.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>
#include <set>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

/// A square of LPs with shuffled numbers, each of which talks to its neighbours.
Traffic shuffled_grid(LpId side) {
  std::vector<LpId> numbers(std::size_t{side} * side);
  std::iota(numbers.begin(), numbers.end(), 0);
  std::ranges::shuffle(numbers, std::mt19937(1));
  Traffic traffic{std::vector<std::uint32_t>(numbers.size(), 10), {}};
  const auto link = [&](LpId a, LpId b) {
    const auto [low, high] = std::minmax(numbers[a], numbers[b]);
    traffic.links.push_back({low, high, 1});
  };
  for (LpId place = 0; place < numbers.size(); ++place) {
    if (place % side != 0) link(place - 1, place);
    if (place >= side) link(place - side, place);
  }
  return traffic;
}

/// The links whose two LPs are in different groups of PEs.
std::ptrdiff_t links_cut(const Traffic& traffic, const std::vector<PeId>& pe_of,
                         const std::vector<unsigned>& group_of) {
  return std::ranges::count_if(traffic.links, [&](const Traffic::Link& link) {
    return group_of[pe_of[link.low]] != group_of[pe_of[link.high]];
  });
}

std::map<PeId, std::uint64_t> loads_by_pe(const Traffic& traffic, const std::vector<PeId>& pe_of) {
  std::map<PeId, std::uint64_t> loads;
  for (LpId lp = 0; lp < pe_of.size(); ++lp) loads[pe_of[lp]] += traffic.loads[lp];
  return loads;
}

TEST(Partitions, FindTheTilesOfAShuffledGrid) {
  const Traffic grid = shuffled_grid(40);
  const std::vector<unsigned> nodes(4);
  const std::vector<PeId> pe_of = partition(grid, nodes, false);
  EXPECT_LE(links_cut(grid, pe_of, {0, 1, 2, 3}), 120);  // the best is 80, and chance gives 2340
  for (const auto& [pe, load] : loads_by_pe(grid, pe_of)) EXPECT_NEAR(load, 4000, 120) << pe;
  EXPECT_EQ(partition(grid, nodes, false), pe_of);
}

TEST(Partitions, CutLeastBetweenNodes) {
  const Traffic grid = shuffled_grid(40);
  for (const std::vector<unsigned>& nodes :
       {std::vector{0U, 1U, 0U, 1U, 0U, 1U, 0U, 1U}, {3U, 3U, 3U, 3U, 3U, 1U, 1U}}) {
    const std::vector<PeId> pe_of = partition(grid, nodes, false);
    EXPECT_LE(links_cut(grid, pe_of, nodes), 60);
    for (const auto& [pe, load] : loads_by_pe(grid, pe_of))
      EXPECT_NEAR(static_cast<double>(load * nodes.size()) / 16'000, 1, 0.04) << pe;
  }
}

TEST(Partitions, GiveAVeryBusyLpAPeToItself) {
  Traffic grid = shuffled_grid(20);
  grid.loads[7] = 1'000'000;
  const std::vector<PeId> pe_of = partition(grid, std::vector<unsigned>(4), false);
  EXPECT_LE(std::ranges::count(pe_of, pe_of[7]), 10);
  EXPECT_EQ(loads_by_pe(grid, pe_of).size(), 4);
}

TEST(Partitions, SpreadLpsThatDidNothing) {
  for (const LpId lps : {1, 3, 5, 100}) {
    const Traffic idle{std::vector<std::uint32_t>(lps), {}};
    const std::vector<PeId> pe_of = partition(idle, std::vector<unsigned>(4), false);
    EXPECT_EQ(std::set(pe_of.begin(), pe_of.end()).size(), std::min(lps, 4U)) << lps;
  }
}

TEST(Partitions, BeatBlocksOnlyWhereTheNumbersScatterNeighbours) {
  const std::vector<unsigned> nodes(4);
  Traffic grid = shuffled_grid(40);
  std::ranges::fill(grid.loads, 2);
  EXPECT_TRUE(beats_blocks(grid, partition(grid, nodes, false), 4));

  Traffic chain{std::vector<std::uint32_t>(1000, 100), {}};
  for (LpId lp = 1; lp < 1000; ++lp) chain.links.push_back({lp - 1, lp, 100});
  EXPECT_FALSE(beats_blocks(chain, partition(chain, nodes, false), 4));
  std::fill_n(chain.loads.begin(), 250, 200);
  EXPECT_TRUE(beats_blocks(chain, partition(chain, nodes, false), 4));
}

TEST(Pilots, TellLittleOfFewEventsIdleLpsOrChanceMeetings) {
  const Traffic telling{std::vector<std::uint32_t>(1000, 16), {{0, 1, 4}}};
  EXPECT_TRUE(is_telling(telling, 10));
  EXPECT_FALSE(is_telling(telling, 11));
  EXPECT_FALSE(is_telling({std::vector<std::uint32_t>(1000, 15), telling.links}, 2));
  EXPECT_FALSE(is_telling({telling.loads, {{0, 1, 3}}}, 2));
  Traffic begun{std::vector<std::uint32_t>(1000, 100), telling.links};
  std::fill_n(begun.loads.begin(), 101, 0);
  EXPECT_FALSE(is_telling(begun, 2));
}

TEST(Pilots, TakeATwentiethOfTheRunUnlessAskedFor) {
  const RunConfig config = configure("phold lps=1000 --end=200 --procs=2");
  const std::atomic<bool> interrupt = false;
  EXPECT_NEAR(run_pilot(pass_setup(config, {interrupt, {}, {}})).until, 10, 0.5);
}

TEST(Pilots, CountEveryEventOfAShortRun) {
  const RunConfig config = configure("phold lps=8 remote=1 --end=50 --procs=2 --mapping=profile");
  const std::atomic<bool> interrupt = false;
  const Traffic traffic = run_pilot(pass_setup(config, {interrupt, {}, {}}));
  EXPECT_EQ(traffic.events(), sequential(config).events.committed);
  EXPECT_EQ(traffic.links.size(), 8 * 7 / 2);
}

TEST(Pilots, StopEarlyInALongRunOrWhenInterrupted) {
  const RunConfig config = configure("phold lps=8 --end=1e9 --procs=2 --mapping=profile");
  std::atomic<bool> interrupt = false;
  EXPECT_NEAR(run_pilot(pass_setup(config, {interrupt, {}, {}})).events(), 100'000, 5000);
  const auto stop = [&](std::string_view, double) { interrupt = true; };
  EXPECT_THROW(run_pilot(pass_setup(config, {interrupt, stop, {}})), Interrupted);
}

}  // namespace
}  // namespace tw::test
