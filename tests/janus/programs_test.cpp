// Translated Janus, run.
#include <gmock/gmock.h>

#include <deque>
#include <random>

#include "classics.janus.hpp"
#include "matrix.janus.hpp"
#include "stacks.janus.hpp"
#include "unchecked.janus.hpp"

namespace {

using namespace classics_janus;
using testing::ElementsAre;
using Int = std::int64_t;

TEST(Janus, FibonacciPairs) {
  Int before = 0;
  Int now = 1;
  for (Int count = 0; count < 85; ++count, now += std::exchange(before, now)) {
    Int a = 0;
    Int b = 0;
    Int n = count;
    fibonacci(a, b, n);
    EXPECT_THAT((std::array{a, b, n}), ElementsAre(now, now + before, 0));
    undo_fibonacci(a, b, n);
    EXPECT_THAT((std::array{a, b, n}), ElementsAre(0, 0, count));
  }
}

TEST(Janus, IntegerSquareRoot) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const auto given = static_cast<Int>(random() >> (2 + i % 62));
    Int x = given;
    Int root = 0;
    square_root(x, root);
    ASSERT_EQ(root * root + x, given);
    ASSERT_TRUE(x >= 0 && x <= 2 * root);
    Int sum = 5;
    add_root(given, sum);
    ASSERT_EQ(sum, 5 + root);
    undo_square_root(x, root);
    ASSERT_THAT((std::array{x, root}), ElementsAre(given, 0));
  }
}

TEST(Janus, RunLengthCoding) {
  std::mt19937 random(2);
  for (int i = 0; i < 500; ++i) {
    std::vector<unsigned char> given(1 + random() % 60);
    for (std::size_t j = 0; j + 1 < given.size(); ++j) given[j] = 1 + random() % 8 / 3;
    std::vector<unsigned char> text = given;
    std::array<std::array<int, 2>, 61> runs{};
    encode(text, runs);
    ASSERT_THAT(text, testing::Each(0));
    std::vector<unsigned char> decoded;
    for (const auto [symbol, count] : runs) {
      ASSERT_TRUE(decoded.empty() || decoded.back() != symbol);
      decoded.insert(decoded.end(), count, symbol);
    }
    decoded.push_back(0);
    ASSERT_EQ(decoded, given);
    undo_encode(text, runs);
    ASSERT_EQ(text, given);
    ASSERT_EQ(runs, decltype(runs){});
  }
}

template <class W>
void expect_scrambling_to_be_undone() {
  std::mt19937_64 random(3);
  for (int length = 0; length < 40; ++length) {
    std::vector<W> given(length);
    for (W& word : given) word = static_cast<W>(random());
    std::vector<W> words = given;
    std::vector<W> copy = given;
    const auto key = static_cast<Int>(random());
    scramble(words, key);
    unchecked_janus::scramble(copy, key);
    EXPECT_EQ(words, copy);
    EXPECT_EQ(words == given, length < 2);
    undo_scramble(words, key);
    EXPECT_EQ(words, given);
  }
}

TEST(Janus, UpdatesWrapInTheRingOfTheirVariable) {
  expect_scrambling_to_be_undone<std::uint8_t>();
  expect_scrambling_to_be_undone<std::int16_t>();
  expect_scrambling_to_be_undone<std::uint32_t>();
  expect_scrambling_to_be_undone<Int>();
}

TEST(Janus, ExpressionsAreSignedAndDivisionRoundsDown) {
  const auto of = [](Int a, Int b) {
    std::array<Int, 5> out{};
    operators(a, b, out);
    return out;
  };
  EXPECT_THAT(of(7, 2), ElementsAre(3, 1, 1, 3, 1));
  EXPECT_THAT(of(-7, 2), ElementsAre(-4, 1, 0, -4, 0));
  EXPECT_THAT(of(7, -2), ElementsAre(-4, -1, 1, 3, 1));
  EXPECT_EQ(of(INT64_MIN, -1)[0], INT64_MIN);
}

TEST(Janus, ChecksNameTheLineAndCanBeTurnedOff) {
  const std::array reasons{"also changes",
                           "also changes",
                           "overlaps",
                           "also changes",
                           "outside the array",
                           "is even",
                           "by zero",
                           "false after the then",
                           "does not end with",
                           "goes round",
                           "assertion",
                           "also changes",
                           "zeros"};
  for (Int fault = 0; fault < std::ssize(reasons); ++fault) {
    std::array<Int, 2> a{};
    Int x = 0;
    const std::string place =
        "classics.janus:" + std::to_string(fault == 2 ? 14 : 72 + fault) + ":";
    EXPECT_THAT([&] { misuse(fault, a, x); },
                testing::ThrowsMessage<tw::JanusError>(
                    AllOf(testing::StartsWith(place), testing::HasSubstr(reasons[fault]))));
    x = 0;
    if (fault != 4 && fault != 6) unchecked_janus::misuse(fault, a, x);
  }
  std::array<Int, 2> a{};
  EXPECT_THROW(misuse(99, a, a[1]), tw::JanusError);
}

TEST(Janus, StacksHoldTheDigitsOfANumber) {
  std::mt19937_64 random(4);
  for (int i = 0; i < 200; ++i) {
    const auto given = static_cast<Int>(random() >> (1 + i % 63));
    Int n = given;
    std::deque<std::uint8_t> digits;
    stacks_janus::to_digits(n, digits);
    std::string text;
    for (const std::uint8_t digit : digits) text.insert(0, std::to_string(digit));
    ASSERT_EQ(text, given == 0 ? "" : std::to_string(given));
    stacks_janus::undo_to_digits(n, digits);
    ASSERT_EQ(n, given);
    ASSERT_TRUE(digits.empty());
  }
}

TEST(Janus, TheVariablesOfMainAreItsParameters) {
  int n = 0;
  std::array<int, 2> ends{};
  std::array<Int, 2> other{};
  std::vector<Int> digits;
  testing::internal::CaptureStdout();
  stacks_janus::main(n, ends, other, digits);
  EXPECT_EQ(testing::internal::GetCapturedStdout(),
            "n = 0, other[2] = {1, 3}, digits = <3, 0, 1]\n"
            "100% of {0, 0} is 0\t\"<3, 0, 1]\"\n");
  EXPECT_THAT(digits, ElementsAre(1, 0, 3));
  stacks_janus::undo_main(n, ends, other, digits);
  EXPECT_THAT(other, ElementsAre(0, 0));
  EXPECT_THAT(digits, ElementsAre());
  std::array<int, 3> longer{};
  EXPECT_THROW(stacks_janus::main(n, longer, other, digits), tw::JanusError);
}

TEST(Janus, StacksAreChecked) {
  const std::array reasons{"is empty",     "is empty",          "variable that is 0",
                           "does not fit", "does not end with", "\"no\" \\ ?\?/"};
  for (Int fault = 0; fault < std::ssize(reasons); ++fault) {
    std::vector<std::uint8_t> bytes;
    Int x = 0;
    EXPECT_THAT([&] { stacks_janus::misuse_stack(fault, bytes, x); },
                testing::ThrowsMessage<tw::JanusError>(testing::HasSubstr(reasons[fault])));
  }
  std::vector<Int> one;
  EXPECT_THROW(stacks_janus::pour(one, one), tw::JanusError);
}

TEST(Janus, TheMatrixModelsProgramPassesItsChecks) {
  std::array<std::uint16_t, 9> a{1, 2, 3, 4, 5, 6, 7, 8, 60000};
  std::array<std::uint16_t, 9> t{3, 9, 4, 2, 7, 8, 6, 10, 55555};
  const auto [old_a, old_t] = std::pair(a, t);
  auto expected = a;
  tw::ring::multiply(expected.data(), t.data(), 3);
  matrix_janus::multiply(tw::Grid(a.data(), 3, 3), tw::Grid(t.data(), 3, 3), 3);
  EXPECT_EQ(std::pair(a, t), std::pair(expected, old_t));
  matrix_janus::undo_multiply(tw::Grid(a.data(), 3, 3), tw::Grid(t.data(), 3, 3), 3);
  EXPECT_EQ(std::pair(a, t), std::pair(old_a, old_t));
}

}  // namespace
