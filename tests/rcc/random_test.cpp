#include <gtest/gtest.h>

// clang-format off
#include "random.hpp"
#include "random.rcc.hpp"
#include "stocked.hpp"
#include "stocked.rcc.hpp"
#include "tangled.hpp"
#include "tangled.rcc.hpp"
// clang-format on
#include "tests/rcc/round_trip.hpp"

namespace subject {

TEST(RandomHandlers, RunAsWrittenAndAreUndoneExactly) {
  int bounded = 0;
  int unbounded = 0;
  for (const auto& handlers : handlers_of_each<RANDOM_MODELS>()) {
    EXPECT_EQ(round_trip(handlers, 40), "") << handlers.name;
    ++(handlers.most_bits <= 64 ? bounded : unbounded);
  }
  EXPECT_GT(bounded, 10);
  EXPECT_GT(unbounded, 10);
}

TEST(RandomHandlers, WithContainersAndLambdasDoSoTooAndLeakNothing) {
  for (const auto& handlers : handlers_of_each<STOCKED_MODELS>())
    EXPECT_EQ(round_trip(handlers, 3, 30), "") << handlers.name;
}

TEST(RandomHandlers, WithExceptionsMovesAndAliasesDoSoToo) {
  int translated = 0;
  for_each_of<TANGLED_MODELS>([&](const auto& handlers) {
    EXPECT_EQ(round_trip(handlers, 3, 20), "") << handlers.name;
    translated += handlers.may_fall_back ? 0 : 1;
  });
  EXPECT_GT(translated, 10);
}

}  // namespace subject
