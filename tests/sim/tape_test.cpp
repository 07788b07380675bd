#include "sim/rcc_runtime/tape.hpp"

#include <gtest/gtest.h>

#include <random>

namespace tw {
namespace {

using GrowingTape = Tape<int, unbounded>;

TEST(Tape, GivesBackWhatWasPushedLastFirst) {
  std::pmr::monotonic_buffer_resource memory;
  WordLog log(memory);
  int state = 0;
  std::mt19937_64 random(1);
  for (int event = 0; event < 2000; ++event) {
    GrowingTape tape(state, log);
    std::vector<std::pair<std::uint64_t, unsigned>> pushed(random() %
                                                           (event % 100 == 0 ? 5000 : 5));
    for (auto& [value, bits] : pushed) {
      bits = random() % 80;  // 0 stands for a count, and over 64 for a word that is saved
      value = bits != 0 ? random() : random() >> (1 + random() % 63);
      bits > 64 ? tape.save(value) : bits != 0 ? tape.push(value, bits) : tape.push_count(value);
    }
    const GrowingTape::Saved saved = tape.finish();
    GrowingTape::Reader reader(state, saved, log);
    for (; !pushed.empty(); pushed.pop_back()) {
      const auto [value, bits] = pushed.back();
      if (bits > 64) {
        ASSERT_EQ(reader.load<std::uint64_t>(), value);
        continue;
      }
      ASSERT_EQ(bits != 0 ? reader.pop(bits) : reader.pop_count(),
                bits != 0 ? low_bits(value, bits) : value);
    }
    GrowingBits::retire(saved, log);
    ASSERT_EQ(log.held_bytes(), 0);
  }
}

TEST(Tape, ThirtyBitsStayInTheHistoryEntry) {
  for (const unsigned bits : {30, 31}) {
    std::pmr::monotonic_buffer_resource memory;
    WordLog log(memory);
    int state = 0;
    GrowingTape tape(state, log);
    tape.push(~0ULL, bits);
    EXPECT_EQ(GrowingTape::Reader(state, tape.finish(), log).pop(bits), low_bits(~0ULL, bits));
    EXPECT_EQ(log.held_bytes(), bits == 30 ? 0 : 8);
  }
}

}  // namespace
}  // namespace tw
