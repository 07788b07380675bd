#include "sim/core/heap.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <random>

#include "sim/core/state_heap.hpp"

namespace tw::test {
namespace {

class Heaps : public testing::Test {
 protected:
  MachineMemory machine{{}};
  Arena arena{machine};
};

TEST_F(Heaps, GiveAlignedBlocksThatNeverOverlapAndWasteLittle) {
  Heap heap(arena);
  std::mt19937 random(1);
  std::vector<std::span<unsigned char>> blocks;
  for (unsigned turn = 0; turn < 4000; ++turn) {
    const std::size_t bytes = 1 + random() % (1U << random() % 15);
    auto* block = static_cast<unsigned char*>(heap.allocate(bytes, 0));
    ASSERT_EQ(std::bit_cast<std::uintptr_t>(block) % 16, 0);
    ASSERT_GE(Heap::room_of(block), bytes);
    ASSERT_LE(Heap::bytes_of(block), (bytes + 8) * 5 / 4 + 15);
    ASSERT_TRUE(heap.contains(block + bytes - 1));
    std::ranges::fill(blocks.emplace_back(block, Heap::room_of(block)), turn % 251);
    if (random() % 3 == 0) continue;
    std::swap(blocks[random() % blocks.size()], blocks.back());
    ASSERT_EQ(std::ranges::count(blocks.back(), blocks.back()[0]), blocks.back().size());
    heap.release(blocks.back().data());
    blocks.pop_back();
  }
  for (const auto block : blocks) heap.release(block.data());
  EXPECT_EQ(heap.used_bytes(), 0);
  EXPECT_FALSE(heap.contains(&random));
}

TEST_F(Heaps, LeadOnlyToTheBlocksOfTheRunningLp) {
  StateHeap heap(arena, {});
  void* foreign = nullptr;
  heap.run(1, [&] { foreign = operator new(8); });
  std::size_t found = 0;
  heap.run(2, [&] {
    void* const freed = operator new(100);
    const auto dangling = std::bit_cast<std::uintptr_t>(freed);
    operator delete(freed);
    const std::vector<std::uintptr_t> inner{std::bit_cast<std::uintptr_t>(foreign), dangling, 7};
    const std::vector<const void*> outer{inner.data(), inner.data(), inner.data() + 2};
    const void* const root = outer.data();
    found = heap.blocks_from(&root, sizeof root).size();
  });
  EXPECT_EQ(found, 2);
}

TEST_F(Heaps, KeepWhatALoggedEventFreesUntilItCommits) {
  StateHeap heap(arena, {});
  std::array<void*, 3> blocks{};
  heap.run(0, [&] { blocks[0] = operator new(24); });
  heap.run(0, [&] {
    heap.log_event();
    operator delete(blocks[0]);
    blocks[1] = operator new(24);
  });
  EXPECT_NE(blocks[1], blocks[0]);
  EXPECT_EQ(heap.state_bytes(), 32);
  heap.retire_event();
  heap.run(0, [&] { blocks[2] = operator new(24); });
  EXPECT_EQ(blocks[2], blocks[0]);
  EXPECT_EQ(heap.held_bytes(), 0);
}

TEST_F(Heaps, UndoAndRetireOnlyTheBlocksOfThatEvent) {
  StateHeap heap(arena, {});
  for (const unsigned blocks : {0, 1, 0, 2, 4, 0}) {
    heap.run(0, [&] {
      heap.log_event();
      for (unsigned block = 0; block < blocks; ++block) EXPECT_NE(operator new(24), nullptr);
      if (blocks != 0) operator delete(operator new(24));
    });
  }
  const auto undo = [&](unsigned event) {
    heap.run(0, [&] { heap.undo_event(Fifo<int>::first_index + event); });
    return heap.state_bytes() / 32;
  };
  EXPECT_EQ(undo(2), 7);
  EXPECT_EQ(undo(3), 5);
  for (int event = 0; event < 4; ++event) heap.retire_event();
  EXPECT_GT(heap.held_bytes(), 0);
  EXPECT_EQ(undo(4), 1);
  heap.retire_event();
  EXPECT_EQ(heap.held_bytes(), 0);
}

}  // namespace
}  // namespace tw::test
