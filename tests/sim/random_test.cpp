#include "twstudy/random.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <random>

#include "twstudy/mt19937.hpp"

namespace tw {
namespace {

using Four = std::array<std::uint32_t, 4>;

void expect_start(std::uint64_t stream, const Four& state, double first, double second) {
  Clcg4 rng(stream, 0);
  EXPECT_EQ(rng.state(), state);
  EXPECT_NEAR(rng.uniform(), first, 1e-12);
  EXPECT_NEAR(rng.uniform(), second, 1e-12);
}

TEST(Clcg4, StreamsStartWhereTheyAreDefinedTo) {
  expect_start(0, {11111111, 22222222, 33333333, 44444444}, 0.905877182504, 0.472791118122);
  expect_start(1, {2121435502, 1887977043, 897632862, 446466865}, 0.870713932437, 0.460949638711);
  expect_start(14399, {843841555, 469527900, 1379445887, 991977886}, 0.098413407432,
               0.396753587704);
}

TEST(Clcg4, SeedsTileAStream) {
  EXPECT_EQ(Clcg4(5, std::uint64_t{Clcg4::max_seed} + 1).state(), Clcg4(6, 0).state());
  EXPECT_NE(Clcg4(5, 1).state(), Clcg4(5, 0).state());
}

TEST(Clcg4, RunsBackwardsFromAnywhere) {
  std::mt19937 walk(1);
  Clcg4 rng(3, 9);
  std::vector<Four> path{rng.state()};
  for (int step = 0; step < 100'000; ++step) {
    if (const std::size_t back = walk() % 64; back < 6 && back < path.size()) {
      rng.undo(back);
      path.resize(path.size() - back);
      ASSERT_EQ(rng.state(), path.back());
    } else {
      const double u = rng.uniform();
      ASSERT_TRUE(u > 0 && u < 1);
      path.push_back(rng.state());
    }
  }
}

TEST(Clcg4, QuickProductsEqualPlainOnes) {
  using namespace detail::lcg;
  std::mt19937 random(1);
  for (std::uint32_t i = 1; i < 100'000; ++i) {
    const auto anywhere = static_cast<std::uint32_t>(random() % m[3]);
    for (const Four& x : {Four{i, i, i, i}, Four{m[0] - i, m[1] - i, m[2] - i, m[3] - i},
                          Four{anywhere, anywhere, anywhere, anywhere}}) {
      ASSERT_EQ(forwards.times(x), times(x, a));
      ASSERT_EQ(backwards.times(times(x, a)), x);
      ASSERT_EQ(forwards.times(backwards.times(x)), x);
    }
  }
}

TEST(Clcg4, ADrawIsTheFractionOfItsSum) {
  using namespace detail::lcg;
  Four walk = base_seed;
  for (int i = 0; i < 200; ++i) {
    walk = times(walk, a);
    // The last generator is chosen so that the sum comes ever nearer to a whole number.
    const std::int64_t three = std::int64_t{walk[0]} - walk[1] + walk[2];
    for (std::int64_t off = -3000; off <= 3000; off += 1 + std::abs(off) / 64) {
      const auto last = static_cast<std::uint32_t>((three + off) & INT32_MAX);
      Four plain = backwards.times({walk[0], walk[1], walk[2], std::clamp(last, 1U, m[3] - 1)});
      Four quick = plain;
      ASSERT_EQ(draw(quick), fraction(advance(plain)));
      ASSERT_EQ(quick, plain);
    }
  }
}

TEST(Clcg4, ASumNearAWholeNumberStaysInsideTheInterval) {
  using detail::lcg::fraction;
  for (const double whole : {-1.0, 0.0, 1.0}) {
    EXPECT_EQ(fraction(whole), 0x1p-53);
    EXPECT_EQ(fraction(whole + 0.5), 0.5);
    for (int bits = 2; bits <= 51; ++bits) {
      EXPECT_EQ(fraction(whole + std::ldexp(1, -bits)), std::ldexp(1, -bits));
      EXPECT_EQ(fraction(whole - std::ldexp(1, -bits)), 1 - std::ldexp(1, -bits));
    }
  }
  EXPECT_EQ(fraction(-0x1p-60), 1 - 0x1p-53);
}

TEST(Clcg4, DistributionsTakeOneDraw) {
  Clcg4 rng(2, 0);
  Clcg4 copy = rng;
  EXPECT_EQ(rng.exp(3), -3 * std::log(copy.uniform()));
  EXPECT_EQ(rng.below(1000), static_cast<std::uint32_t>(copy.uniform() * 1000));
  EXPECT_EQ(rng.state(), copy.state());
}

template <class Generator>
void expect_standard_distributions_to_be_undone(Generator rng) {
  static_assert(std::uniform_random_bit_generator<Generator>);
  const Generator start = rng;
  std::vector<std::uint8_t> draws(4000);
  double sum = 0;
  for (std::uint8_t& count : draws) {
    Counted counted(rng, count);
    sum += std::gamma_distribution(3.0, 2.0)(counted);
  }
  EXPECT_NEAR(sum / 4000, 6, 0.25);  // 4.5 standard errors
  EXPECT_NE(std::ranges::min(draws), std::ranges::max(draws));
  for (const std::uint8_t count : draws) rng.undo(count);
  EXPECT_EQ(std::memcmp(&rng, &start, sizeof rng), 0);
}

TEST(Generators, FeedTheStandardDistributionsAndStillRunBackwards) {
  expect_standard_distributions_to_be_undone(Clcg4(1, 2));
  expect_standard_distributions_to_be_undone(Mt19937(Clcg4(1, 2)));
  Mt19937 ours(7);
  std::mt19937 theirs(7);
  for (int i = 0; i < 1000; ++i) ASSERT_EQ(ours(), theirs());
}

}  // namespace
}  // namespace tw
