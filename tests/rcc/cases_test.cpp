#include "tests/rcc/cases.hpp"

#include <gtest/gtest.h>

#include "cases.rcc.hpp"
#include "tests/rcc/round_trip.hpp"

namespace subject {

#define AS_TEST(Name, ...)                     \
  TEST(RccCase, Name) {                        \
    const auto handlers = handlers_of<Name>(); \
    EXPECT_EQ(handlers.most_bits, Name::bits); \
    EXPECT_EQ(round_trip(handlers, 50), "");   \
  }

CASES(AS_TEST)

TEST(RoundTrip, NoticesEachKindOfMistake) {
  const auto right = handlers_of<T0If>();
  const auto other = handlers_of<T1FallingThrough>();
  auto wrong = right;
  wrong.reverse = other.reverse;
  EXPECT_EQ(round_trip(wrong, 10), "rcc's reverse code does not restore the state");
  wrong = right;
  wrong.taping = other.taping;
  EXPECT_EQ(round_trip(wrong, 10), "rcc's forward code differs from the original");
  wrong = right;
  wrong.logging = [](State& s, const Message& m, Trail& trail, Lp& lp, tw::WordLog&, tw::Changes*) {
    T0If().forward(s, m, trail, lp);
  };
  EXPECT_EQ(round_trip(wrong, 10), "iss's log does not restore the state");
}

}  // namespace subject
