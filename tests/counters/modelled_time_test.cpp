#include <gmock/gmock.h>

#include <random>
#include <set>

#include "tests/counters/bench.hpp"

namespace tw {
namespace {

/// Round numbers. A line from the L2 takes 10 cycles, one from the L3 50 and one from memory 250.
/// The window is 100 cycles, and nothing else costs anything until a test says so.
class ModelledTime : public testing::Test {
 protected:
  static constexpr std::size_t apart = 4 * kib + 64;

  Machine machine{
      .name = "round",
      .l1 = {4 * kib, 4, 64, 10},
      .l2 = {32 * kib, 8, 64, 40},
      .l3 = CacheLevel{256 * kib, 8, 64, 200},
      .cores_per_l3 = 2,
      .tlb = {16, 16},
      .tlb2 = {},
      .page_bytes = 4 * kib,
      .huge_page_bytes = {},
      .numa = {2, 4, 500},
      .core = {.instruction_cycles = 1, .window = 100, .misses_in_flight = 4, .streams = 0},
      .coherence = {70, 30, 100, 1000}};

  /// Of `count` accesses to lines that are far apart, with `work` after each.
  static double scattered(Bench& bench, int count, double work, Access::Kind kind = Access::load) {
    double cycles = 0;
    for (int i = 0; i < count; ++i) {
      cycles += bench.access(0, i * apart, kind) + work;
      bench.work(work);
    }
    return cycles;
  }
};

TEST_F(ModelledTime, ALoneMissTakesTheLatencyOfItsSource) {
  Bench bench(1, machine);
  const auto reload_after = [&](std::size_t bytes) {
    bench.range(mib, bytes);
    bench.work(1000);
    bench.restart();
    return bench.access(0, 0);
  };
  EXPECT_EQ(bench.access(0, 0), 250);
  EXPECT_EQ(bench.spent(TimePart::memory), 250);
  EXPECT_EQ(bench.access(0, 8), 0);
  EXPECT_EQ(reload_after(8 * kib), 10);
  EXPECT_EQ(bench.spent(TimePart::l2), 10);
  EXPECT_EQ(reload_after(64 * kib), 50);
  EXPECT_EQ(bench.spent(TimePart::l3), 50);
}

TEST_F(ModelledTime, WorkIsExactAcrossEpochs) {
  Bench bench(1, machine);
  std::vector<Access> list(64);
  Tracer tracer{list.data(), list.data() + list.size(), nullptr, nullptr, {}};
  for (int i = 0; i < 10; ++i) {
    tracer.add_work(ticks_of(3000 * i));
    tracer.access((1ULL << 40) + i * apart, 8, false);
  }
  list.resize(tracer.next - list.data());
  EXPECT_EQ(bench.follow(0, list, 135'000), 135'000 + 10 * 250);
}

TEST_F(ModelledTime, MissesWithinAWindowOverlapAsFarAsTheCoreHasRoom) {
  const auto cycles = [&](int misses, double work) {
    Bench bench(1, machine);
    return scattered(bench, misses, work) - misses * work;
  };
  EXPECT_EQ(cycles(4, 0), 250);
  EXPECT_EQ(cycles(8, 0), 500);
  EXPECT_EQ(cycles(4, 101), 1000);
}

TEST_F(ModelledTime, AMissInAnotherStructureWaitsForTheOneBefore) {
  Bench bench(1, machine);
  bench.label(apart, 64, Structure::lp_state);
  EXPECT_EQ(scattered(bench, 2, 0), 500);
}

TEST_F(ModelledTime, AStoreIsNeededAWindowLaterAndAnAtomicUpdateAtOnce) {
  EXPECT_EQ(Bench(1, machine).access(0, 0, Access::store), 150);
  EXPECT_EQ(Bench(1, machine).access(0, 0, Access::update), 250);
}

TEST_F(ModelledTime, APrefetchHidesAMissThatStillCounts) {
  for (const double lead : {100, 250}) {
    Bench bench(1, machine);
    EXPECT_EQ(bench.access(0, 0, Access::prefetch), 0);
    EXPECT_EQ(bench.misses(), (Misses{0, 0, 0}));
    bench.work(lead);
    EXPECT_EQ(bench.access(0, 0), 250 - lead);
    EXPECT_EQ(bench.misses(), (Misses{1, 1, 1}));
    for (const char* name : {"l1d_misses", "l2_misses", "llc_misses", "dtlb_misses"})
      EXPECT_EQ(bench.metric(name).hidden, lead == 250 ? 1 : 0) << name;
  }
}

TEST_F(ModelledTime, ABurstOfPrefetchesWaitsForRoom) {
  Bench bench(1, machine);
  EXPECT_EQ(scattered(bench, 12, 0, Access::prefetch), 2 * 250 - 100);
}

TEST_F(ModelledTime, APrefetchThatCameTooEarlyHidesNothing) {
  Bench bench(1, machine);
  bench.access(0, 0, Access::prefetch);
  bench.range(mib, 64 * kib);
  bench.work(1000);
  EXPECT_EQ(bench.access(0, 0), 250);
}

TEST_F(ModelledTime, AStreamCostsItsBandwidthOnlyIfTheHardwarePrefetches) {
  machine.l3->line_cycles = 5;
  EXPECT_NEAR(Bench(1, machine).range(0, 4 * kib), 64.0 / 4 * 250, 20);
  machine.core.streams = 8;
  EXPECT_EQ(Bench(1, machine).range(0, 4 * kib), 250 + 63 * 5);
}

TEST_F(ModelledTime, OnlyDirtyLinesAreWrittenBackAndAtEachLevel) {
  machine.core.streams = 8;
  machine.l3->line_cycles = 20;
  machine.l1.write_back_cycles = 1;
  machine.l2.write_back_cycles = 2;
  machine.l3->write_back_cycles = 4;
  for (const auto kind : {Access::load_to, Access::store_to}) {
    Bench bench(1, machine);
    bench.range(0, mib, kind);
    EXPECT_NEAR(bench.range(mib, mib, kind) / (mib / 64.0), kind == Access::load_to ? 20 : 27, 0.1);
  }
}

TEST_F(ModelledTime, ADirtyLineCostsMoreTheFurtherItsCacheIs) {
  for (const auto& [reader, cycles] : {std::pair{1, 70}, {2, 170}, {4, 1070}}) {
    Bench bench(5, machine);
    bench.access(0, 0, Access::store);
    EXPECT_EQ(bench.access(reader, 0), cycles);
    EXPECT_EQ(bench.spent(TimePart::coherence, reader), cycles);
    bench.access(3, 0);
    EXPECT_EQ(bench.spent(TimePart::coherence, 3), 0) << "it is clean by now";
  }
}

TEST_F(ModelledTime, ALineIsStillDirtyInTheL2) {
  Bench bench(2, machine);
  bench.access(0, 0, Access::store);
  bench.range(mib, 8 * kib);
  EXPECT_EQ(bench.access(1, 0), 70);
}

TEST_F(ModelledTime, AnUpgradeTakesTimeAndIsNoMiss) {
  Bench bench(2, machine);
  bench.access(0, 0);
  bench.access(1, 0);
  EXPECT_EQ(bench.access(0, 0, Access::update), 30);
  EXPECT_EQ(bench.access(0, 0, Access::update), 0);
  EXPECT_EQ(bench.misses(0), (Misses{1, 1, 1}));
}

TEST_F(ModelledTime, APrefetchPaysOnceForALineThatIsReadAndThenWritten) {
  Bench bench(2, machine);
  const auto prefetch_and_read = [&] {
    bench.access(0, 0, Access::store);
    bench.access(1, 0, Access::prefetch);
    EXPECT_EQ(bench.access(1, 0), 70);
  };
  prefetch_and_read();
  EXPECT_EQ(bench.access(1, 0, Access::update), 0);

  prefetch_and_read();
  bench.access(0, 0, Access::store);
  EXPECT_GT(bench.access(1, 0, Access::update), 69) << "the other core has taken it back";
}

TEST_F(ModelledTime, ANodeServesNoMoreThanItsBandwidthWhateverTheOrderOfTheTurns) {
  machine.core.streams = 8;
  machine.l3->line_cycles = 10;
  const auto slowest = [&](double service, PagePlacement placement) {
    machine.memory_line_cycles = service;
    machine.numa.remote_miss_cycles = 200;
    Bench bench(8, machine, placement);
    std::array<double, 8> cycles{};
    for (std::size_t turn = 0; turn < 64; ++turn) {
      const auto next = std::ranges::min_element(cycles) - cycles.begin();
      cycles[next] += bench.range(turn * 64 * kib, 64 * kib, Access::load_to, next);
    }
    EXPECT_EQ(bench.spent(TimePart::queueing, 7) > 0, service != 0);
    return std::ranges::max(cycles) / (64 * 1024);
  };
  EXPECT_NEAR(slowest(0, PagePlacement::one_node), 10.0 / 8, 0.05);
  EXPECT_NEAR(slowest(8, PagePlacement::one_node), 8, 0.4);
  EXPECT_NEAR(slowest(8, PagePlacement::interleaved), 4, 0.4);
}

TEST_F(ModelledTime, PagesGoWhereThePlacementSays) {
  const auto remote = [&](PagePlacement placement) {
    Bench bench(5, machine, placement);
    bench.range(32 * mib, 16 * kib, Access::load_to, 4);
    return bench.metric("remote_misses").total();
  };
  EXPECT_EQ(remote(PagePlacement::first_touch), 0);
  EXPECT_EQ(remote(PagePlacement::one_node), 256);
  EXPECT_EQ(remote(PagePlacement::interleaved), 128);
  EXPECT_EQ(Bench(5, machine).access(4, 0), 550);
}

TEST_F(ModelledTime, ARandomTlbKeepsMostOfALoopThatJustOutgrowsIt) {
  machine.tlb2 = {32, 32};
  const auto misses = [&](std::size_t pages, const char* name) {
    return Bench(1, machine).scan(pages * 4 * kib, 4 * kib, 100).metric(name).total();
  };
  EXPECT_EQ(misses(17, "dtlb_misses"), 1700);
  EXPECT_EQ(misses(33, "page_walks"), 3300);
  machine.tlb2->is_random = true;
  EXPECT_THAT(misses(33, "page_walks"), testing::AllOf(testing::Ge(100), testing::Lt(500)));
  machine.tlb.is_random = true;
  EXPECT_THAT(misses(17, "dtlb_misses"), testing::AllOf(testing::Ge(100), testing::Lt(400)));
}

TEST_F(ModelledTime, ARefillLoadsItsEntryThroughTheCachesAndThatIsNotCounted) {
  machine.tlb.miss_cycles = 20;
  EXPECT_EQ(Bench(1, machine).access(0, 0), 20 + 250);
  machine.refill = Refill::hardware;
  Bench bench(1, machine);
  EXPECT_EQ(bench.access(0, 0), 20 + 250 + 250);
  bench.work(1000);
  EXPECT_EQ(bench.access(0, 4 * kib), 20 + 10 + 250) << "its entry is in the same line";
  EXPECT_NEAR(bench.spent(TimePart::tlb), 270 + 30, 1);
  EXPECT_EQ(bench.misses(), (Misses{2, 2, 2}));
}

TEST_F(ModelledTime, ASoftwareRefillDropsAPrefetchAndOverlapsNothing) {
  machine.tlb.miss_cycles = 20;
  machine.refill = Refill::software;
  Bench bench(1, machine);
  bench.access(0, 0, Access::prefetch);
  bench.work(1000);
  EXPECT_EQ(bench.access(0, 0), 20 + 250 + 250);
}

TEST_F(ModelledTime, RollbackAndWaitingTakeInTheStallsWithinThem) {
  Bench bench(2, machine);
  const auto within = [](Phase phase, std::size_t offset) {
    return std::vector{
        Access::of(static_cast<unsigned>(phase), Access::phase),
        Access::of((1ULL << 40) + offset, Access::load),
        Access::of(static_cast<unsigned>(Phase::pending), Access::phase, ticks_of(200))};
  };
  bench.follow(0, within(Phase::undoing, 0), 207);
  EXPECT_EQ(bench.spent(TimePart::rollback), 450);
  EXPECT_EQ(bench.spent(TimePart::work), 7);
  EXPECT_EQ(bench.follow(1, {Access::of(0, Access::woken)}), 457);
  bench.follow(1, within(Phase::waiting, apart), 200);
  EXPECT_EQ(bench.spent(TimePart::waiting, 1), 457 + 450);
  EXPECT_EQ(bench.metric("l1d_misses").waiting, 1);
  EXPECT_EQ(bench.metric("l1d_misses").by_phase.of(Phase::undoing), 1);
}

TEST(MemoryQueue, BooksTheFirstFreeSlotAsASetWould) {
  MemoryQueue queue(5);
  std::set<std::uint64_t> taken;
  std::mt19937 random(1);
  for (Ticks now = 0; now < 100'000; now += random() % 12) {
    const Ticks time = now + random() % 2000;
    std::uint64_t slot = time / 5;
    while (!taken.insert(slot).second) ++slot;
    ASSERT_EQ(queue.book(time), (slot - time / 5) * 5);
    if (random() % 100 == 0) queue.forget_before(now);
  }
}

TEST(MemoryQueue, NeedsNoBitForEachSlotBetweenRequestsThatAreAgesApart) {
  MemoryQueue queue(1);
  EXPECT_EQ(queue.book(0), 0);
  EXPECT_EQ(queue.book(1ULL << 60), 0);
  EXPECT_EQ(queue.book(1ULL << 60), 1);
}

}  // namespace
}  // namespace tw
