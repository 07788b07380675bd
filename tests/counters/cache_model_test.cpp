#include "counters/cache_model.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <list>
#include <map>
#include <random>

namespace tw {
namespace {

using Misses = std::array<std::uint64_t, 3>;  // L1, L2, TLB

constexpr std::size_t kib = 1024;
constexpr std::size_t mib = 1024 * kib;

/// The model never reads through an address, so the memory need not exist.
class Bench {
 public:
  explicit Bench(unsigned processors = 1, const Machine& machine = origin2000(),
                 std::uintptr_t base = 1ULL << 40)
      : model_(machine, processors), base_(base) {
    model_.add_block(at(0), 64 * mib);
  }

  void access(unsigned processor, std::size_t offset, bool store, std::size_t bytes = 8) {
    model_.select(processor);
    store ? model_.access<true>(at(offset), bytes) : model_.access<false>(at(offset), bytes);
  }

  Bench& scan(std::size_t bytes, std::size_t stride, int passes) {
    for (int pass = 0; pass < passes; ++pass) {
      for (std::size_t offset = 0; offset < bytes; offset += stride) access(0, offset, false);
    }
    return *this;
  }

  Misses misses(unsigned processor = 0) const {
    const std::vector<Metric> all = model_.metrics();
    return {all[0].counts[processor], all[1].counts[processor], all[2].counts[processor]};
  }

  std::uint64_t cycles() const { return model_.cycles(0); }

 private:
  const void* at(std::size_t offset) const { return std::bit_cast<const void*>(base_ + offset); }

  CacheModel model_;
  std::uintptr_t base_;
};

TEST(CacheModel, WhatFitsMissesOnce) {
  EXPECT_EQ(Bench().scan(32 * kib, 8, 5).misses(), (Misses{1024, 256, 1}));
}

TEST(CacheModel, ALoopOverMoreThanFitsMissesEveryTime) {
  EXPECT_EQ(Bench().scan(64 * kib, 8, 3).misses(), (Misses{3 * 2048, 512, 2}));
  EXPECT_EQ(Bench().scan(16 * mib, 128, 2).misses(), (Misses{2 * 131072, 2 * 131072, 2 * 512}));
}

TEST(CacheModel, ThreeLinesFightOverTwoWays) {
  EXPECT_EQ(Bench().scan(32 * kib, 16 * kib, 10).misses()[0], 2);
  EXPECT_EQ(Bench().scan(48 * kib, 16 * kib, 10).misses()[0], 30);
}

TEST(CacheModel, TheTlbReachesSixtyFourPairsOfPages) {
  EXPECT_EQ(Bench().scan(64 * 32 * kib, 32 * kib, 4).misses()[2], 64);
  EXPECT_EQ(Bench().scan(65 * 32 * kib, 32 * kib, 4).misses()[2], 4 * 65);
}

TEST(CacheModel, AnAccessTouchesEveryLineItCovers) {
  Bench bench;
  bench.access(0, 28, false);
  EXPECT_EQ(bench.misses(), (Misses{2, 1, 1}));
  bench.access(0, 4096, true, 1024);
  EXPECT_EQ(bench.misses(), (Misses{2 + 32, 1 + 8, 1}));
}

TEST(CacheModel, CyclesAreAccessesAndMissCosts) {
  EXPECT_EQ(Bench().scan(32, 8, 1).cycles(), 4 + 10 + 100 + 60);
}

TEST(CacheModel, OnlyStoresInvalidateOtherProcessors) {
  for (const bool store : {false, true}) {
    Bench bench(70);
    for (int turn = 0; turn < 10; ++turn) {
      bench.access(1, 0, store);
      bench.access(69, 64, store);  // another L1 line of the same L2 line
    }
    const std::uint64_t expected = store ? 10 : 1;
    EXPECT_EQ(bench.misses(1), (Misses{expected, expected, 1}));
    EXPECT_EQ(bench.misses(69), (Misses{expected, expected, 1}));
  }
}

/// The obvious LRU cache: a list for each set.
class PlainCache {
 public:
  explicit PlainCache(const CacheGeometry& shape) : shape_(shape) {}

  bool misses(std::uint64_t address) {
    const bool missed = !forget(address);
    set_of(address).push_front(address / shape_.line_bytes);
    if (set_of(address).size() > shape_.ways) set_of(address).pop_back();
    return missed;
  }

  bool forget(std::uint64_t address) {
    return set_of(address).remove(address / shape_.line_bytes) != 0;
  }

 private:
  std::list<std::uint64_t>& set_of(std::uint64_t address) {
    return sets_[address / shape_.line_bytes % shape_.sets()];
  }

  CacheGeometry shape_;
  std::map<std::uint64_t, std::list<std::uint64_t>> sets_;
};

TEST(CacheModel, MatchesTheObviousImplementationWhereverTheBlockLies) {
  const Machine small{"small", {3 * kib, 4, 32}, {16 * kib, 2, 64}, 6, 4 * kib, 1, 1, 1, {}};
  struct Plain {
    PlainCache l1, l2, tlb;
    Misses misses{};
  };
  std::vector<Plain> plain(
      3, {PlainCache(small.l1), PlainCache(small.l2), PlainCache({6 * 4 * kib, 6, 4 * kib})});
  Bench here(3, small);
  Bench there(3, small, 12345 * AddressMap::chunk_bytes);
  std::mt19937 random(1);
  for (int i = 0; i < 100'000; ++i) {
    const unsigned cpu = i / 50 % 3;
    const std::size_t offset = random() % (random() % 4 == 0 ? 25'000 : 200) * 8;
    const bool store = random() % 5 == 0;
    here.access(cpu, offset, store);
    there.access(cpu, offset, store);
    Plain& own = plain[cpu];
    if (own.tlb.misses(offset)) ++own.misses[2];
    if (own.l1.misses(offset)) {
      ++own.misses[0];
      if (own.l2.misses(offset)) ++own.misses[1];
    }
    for (Plain& other : plain) {
      if (!store || &other == &own) continue;
      other.l2.forget(offset);
      other.l1.forget(offset);
      other.l1.forget(offset ^ 32);
    }
  }
  for (unsigned cpu = 0; cpu < 3; ++cpu) {
    EXPECT_EQ(here.misses(cpu), plain[cpu].misses);
    EXPECT_EQ(there.misses(cpu), plain[cpu].misses);
  }
}

TEST(Machine, TheHostStatesWhatItAssumed) {
  using testing::Contains;
  const Machine machine = host_machine(CacheGeometry{48 * kib, 0, 64}, std::nullopt);
  EXPECT_EQ(machine.l1.bytes, 48 * kib);
  EXPECT_THAT(machine.assumptions, Contains("L1 has 8 ways"));
  EXPECT_THAT(machine.assumptions, Contains("L2 has 1024 KiB, 8 ways and 64-byte lines"));
}

}  // namespace
}  // namespace tw
