// The history's queue against std::deque.
#include "sim/core/fifo.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <random>

namespace tw {
namespace {

TEST(Fifo, KeepsEachItemsAddressAndIndex) {
  for (const std::size_t payload_bytes : {0, 20, 5000}) {
    std::pmr::monotonic_buffer_resource memory;
    Fifo<std::uint64_t, true> fifo(memory, payload_bytes);
    std::deque<const std::uint64_t*> expected;
    std::mt19937 random(1);
    for (int round = 0; round < 200; ++round) {
      for (auto pushes = random() % 700; pushes != 0; --pushes) {
        const std::uint64_t index = fifo.end();
        expected.push_back(&(fifo.push() = index));
      }
      const std::uint64_t stop = fifo.head() + random() % (expected.size() + 1);
      expected.erase(expected.begin(), expected.begin() + static_cast<long>(stop - fifo.head()));
      fifo.pop_while([&](std::uint64_t item, std::uint64_t) { return item < stop; });
      ASSERT_EQ(fifo.size(), expected.size());
      for (std::size_t i = 0; i < expected.size(); ++i) {
        ASSERT_EQ(&fifo[stop + i], expected[i]);
        ASSERT_EQ(*expected[i], stop + i);
      }
    }
  }
}

}  // namespace
}  // namespace tw
