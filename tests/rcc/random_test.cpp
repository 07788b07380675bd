#include <gtest/gtest.h>

// clang-format off
#include "random.hpp"
#include "random.rcc.hpp"
// clang-format on
#include "tests/rcc/round_trip.hpp"

namespace subject {

TEST(RandomHandlers, RunAsWrittenAndAreUndoneExactly) {
  int bounded = 0;
  int unbounded = 0;
  for (const Handlers& handlers : handlers_of_each<RANDOM_MODELS>()) {
    EXPECT_EQ(round_trip(handlers, 40), "") << handlers.name;
    ++(handlers.most_bits <= 64 ? bounded : unbounded);
  }
  EXPECT_GT(bounded, 10);
  EXPECT_GT(unbounded, 10);
}

}  // namespace subject
