#include "sim/kernel/arena.hpp"

#include <gtest/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sim/errors.hpp"

namespace tw::test {
namespace {

bool is_resident(void* address) {
  const auto page = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  unsigned char state = 0;
  mincore(static_cast<char*>(address) - reinterpret_cast<std::uintptr_t>(address) % page, 1,
          &state);
  return state % 2 != 0;
}

TEST(Arenas, HaveTouchedWhatTheyWereToldToAndNoMore) {
  MachineMemory machine({});
  Arena arena(machine);
  static_cast<void>(arena.allocate(1024));
  arena.touch_ahead(1 << 20);
  for (int i = 0; i < 1024; ++i) ASSERT_TRUE(is_resident(arena.allocate(1024))) << i;
  static_cast<void>(arena.allocate(256 << 10));
  EXPECT_FALSE(is_resident(arena.allocate(1024)));
  EXPECT_EQ(arena.used_bytes(), (1026 + 256) << 10);
}

TEST(Arenas, MapWholeHugePagesOfTheSizeGiven) {
  for (const std::size_t huge : {2 << 20, 32 << 20}) {
    MachineMemory machine({.huge_page_bytes = huge});
    Arena arena(machine);
    static_cast<void>(arena.allocate(8));
    static_cast<void>(arena.allocate(huge + 8));
    ASSERT_EQ(arena.blocks().size(), 2);
    EXPECT_EQ(arena.blocks()[0].size(), huge);
    EXPECT_EQ(arena.blocks()[1].size(), 2 * huge);
    for (const auto block : arena.blocks()) {
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(block.data()) % huge, 0);
    }
  }
}

TEST(Arenas, ShareTheMachinesMemory) {
  MachineMemory machine({.machine_memory = 1 << 20});
  Arena first(machine);
  Arena second(machine);
  static_cast<void>(first.allocate(640 << 10));
  EXPECT_THROW(static_cast<void>(second.allocate(640 << 10)), OutOfMachineMemory);
}

}  // namespace
}  // namespace tw::test
