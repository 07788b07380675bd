#include <gmock/gmock.h>

#include <array>
#include <cstring>
#include <optional>
#include <random>
#include <variant>

#include "experiments/verify/difference.hpp"
#include "sim/values/shape_of.hpp"
#include "twstudy/detail/split_mix.hpp"
#include "twstudy/mt19937.hpp"

namespace tw::test::values {
namespace {

enum class Colour : std::int8_t { none = -1, red };
struct Nothing {};
struct Padded {
  std::uint8_t small;
  double large;
};
struct Rich {
  Colour colour;
  Nothing nothing;
  Padded rows[2][3];
  std::optional<Padded> maybe;
  std::array<std::variant<Nothing, float, Padded>, 2> either;
  bool last = true;
};

// Their members cannot be visited. Each must still compile, and lose no bit of its value.
struct Derived : Padded {
  int more;
};
struct Bits {
  unsigned low : 3;
  unsigned high : 29;
};
struct Tagged {
  int tag;
  union {
    int small;
    double large;
  };
};
class Private {
 public:
  void set(int value) { value_ = value; }

 private:
  char first_ = 0;
  int value_ = 0;
};
struct Unaddressed {
  void operator&() const = delete;
  int value;
};
struct Overlapping {
  [[no_unique_address]] Derived first;
  char second;
};
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wpedantic"
struct Anonymous {
  struct {
    int x;
  };
  int y;
};
#pragma GCC diagnostic pop
struct Odd {
  Unaddressed unaddressed;
  Overlapping overlapping;
  Anonymous anonymous;
  Mt19937 twister;
  Derived derived;
  Bits bits;
  Tagged tagged;
  Private hidden;
  std::array<int, 0> none;
};

template <class T>
Bytes bytes_of(const T& object) {
  return std::as_bytes(std::span(&object, 1));
}

template <class T>
std::uint64_t digest(const T& object) {
  return hash_value(shape_of<T>(), bytes_of(object), 0);
}

template <class T>
std::string differ(const T& found, const T& expected) {
  return difference(shape_of<T>(), bytes_of(found), bytes_of(expected));
}

/// Writes only the bytes of the value that `seed` fixes, over `litter`.
void fill(Rich& rich, unsigned seed, int litter) {
  std::mt19937 random(seed);
  const auto fill_padded = [&](Padded& padded) {
    std::memset(&padded, litter, sizeof padded);
    padded.small = random() % 256;
    padded.large = static_cast<double>(random() % 1000);
  };
  std::memset(static_cast<void*>(&rich), litter, sizeof rich);
  rich.colour = Colour::red;
  for (auto& row : rich.rows) std::ranges::for_each(row, fill_padded);
  new (&rich.maybe) std::optional<Padded>;
  if (random() % 2 == 0) fill_padded(rich.maybe.emplace());
  for (auto& either : rich.either) {
    new (&either) std::variant<Nothing, float, Padded>;
    if (random() % 2 == 0) fill_padded(either.emplace<Padded>());
    if (random() % 3 == 0) either.emplace<float>(random() % 1000);
  }
  rich.last = true;
}

TEST(Values, AreEqualWhateverTheUnusedBytesHold) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    Rich clean;
    Rich littered;
    Rich other;
    fill(clean, seed, 0);
    fill(littered, seed, 0xa5);
    fill(other, seed + 1, 0);
    ASSERT_NE(std::memcmp(bytes_of(clean).data(), bytes_of(littered).data(), sizeof clean), 0);
    EXPECT_EQ(digest(clean), digest(littered));
    EXPECT_EQ(differ(clean, littered), "");
    EXPECT_NE(digest(clean), digest(other));
  }
}

TEST(Values, HashAsTheirBytesDoIfTheUnusedOnesAreZeros) {
  Rich rich;
  fill(rich, 0, 0);
  rich.maybe.emplace().large = 1;
  rich.either[0].emplace<Padded>().small = 2;
  rich.either[1].emplace<Padded>();
  std::uint64_t hash = 0;
  for (const std::uint64_t word : std::bit_cast<std::array<std::uint64_t, sizeof rich / 8>>(rich))
    hash = detail::split_mix(hash ^ word);
  EXPECT_EQ(digest(rich), hash);
}

TEST(Values, ThatDifferAreToldByField) {
  const auto after = [](auto change) {
    Rich changed{};
    changed.either[1] = 1.5F;
    const Rich before = changed;
    change(changed);
    EXPECT_NE(digest(changed), digest(before));
    return differ(changed, before);
  };
  EXPECT_EQ(after([](Rich& r) { r.colour = Colour::none; }), "colour is -1 and should be 0");
  EXPECT_EQ(after([](Rich& r) { r.rows[1][2].small = 200; }),
            "rows[1][2].small is 200 and should be 0");
  EXPECT_EQ(after([](Rich& r) { r.maybe = Padded{}; }),
            "maybe holds a value and should hold nothing");
  EXPECT_EQ(after([](Rich& r) { r.either[0] = 0.0F; }),
            "either[0] holds its type 1 and should hold its type 0");
  EXPECT_EQ(after([](Rich& r) { r.either[1] = 2.5F; }), "either[1] is 2.5 and should be 1.5");
  EXPECT_EQ(after([](Rich& r) { r.last = false; }), "last is 0 and should be 1");
}

TEST(Values, OfClosedClassesAreToldByOffset) {
  const auto after = [](auto change) {
    const Odd before{};
    Odd changed;
    std::memcpy(static_cast<void*>(&changed), &before, sizeof before);  // Clang compares padding
    change(changed);
    EXPECT_NE(digest(changed), digest(before));
    return differ(changed, before);
  };
  using testing::HasSubstr;
  EXPECT_EQ(after([](Odd& o) { o.unaddressed.value = 1; }),
            "unaddressed.value is 1 and should be 0");
  EXPECT_EQ(after([](Odd& o) { o.overlapping.second = 1; }),
            "overlapping.second is 1 and should be 0");
  EXPECT_THAT(after([](Odd& o) { o.anonymous.y = 1; }), HasSubstr(" of anonymous"));
  EXPECT_THAT(after([](Odd& o) { o.derived.more = 1; }), HasSubstr("16 to 19 of derived are 1"));
  EXPECT_THAT(after([](Odd& o) { o.bits.high = 1; }), HasSubstr("0 to 3 of bits are 8"));
  EXPECT_THAT(after([](Odd& o) { o.tagged.large = 1; }), HasSubstr("all bytes of a union count"));
  EXPECT_THAT(after([](Odd& o) { o.hidden.set(7); }), HasSubstr("4 to 7 of hidden are 7"));
}

TEST(Values, WithATagThatWasOverwrittenAreToldAsBytes) {
  const std::variant<std::int32_t, float> whole;
  auto hit = whole;
  reinterpret_cast<char*>(&hit)[4] = 9;
  EXPECT_THAT(differ(hit, whole), testing::StartsWith("bytes "));
}

#if __has_builtin(__builtin_clear_padding)
TEST(Values, OfClosedClassesLeaveOutTheirPadding) {
  Private littered;
  reinterpret_cast<char*>(&littered)[2] = 1;
  EXPECT_EQ(digest(littered), digest(Private()));
}
#endif

}  // namespace
}  // namespace tw::test::values
