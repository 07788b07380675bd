#include "base/parse.hpp"

#include "sim/placement/topology.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::ElementsAre;

TEST(Parse, NamesIgnoreCaseAndSuggestTheNearest) {
  const std::vector<std::string> names{"move-mean", "grid"};
  const auto refusal = [&](const char* text) {
    return message_of<InputError>([&] { parse_name("thing", text, names); });
  };
  EXPECT_EQ(parse_name("thing", " Move_Mean ", names), 0);
  EXPECT_EQ(refusal("gird"),
            "unknown thing 'gird' (did you mean 'grid'?); choose from move-mean, grid");
  EXPECT_EQ(refusal("zzzzzz"), "unknown thing 'zzzzzz'; choose from move-mean, grid");
}

TEST(Parse, Numbers) {
  EXPECT_EQ(parse_real("x", " +2.5e1", 0, 100), 25);
  EXPECT_EQ(parse_whole("x", "1e6", 0, 1e9), 1e6);
  for (const char* bad : {"", "nan", "inf", "1e999", "-1", "101", "1,5", "3x", "0x10", "1 2"}) {
    EXPECT_THROW(parse_real("x", bad, 0, 100), InputError) << bad;
  }
  EXPECT_THROW(parse_whole("x", "1.5", 0, 100), InputError);
}

TEST(Parse, Sizes) {
  const auto bytes = [](const char* text) { return parse_bytes("x", text, 1, 1ULL << 40); };
  EXPECT_EQ(bytes("4096"), 4096);
  EXPECT_EQ(bytes("64k"), 64 << 10);
  EXPECT_EQ(bytes("512 MB"), 512 << 20);
  EXPECT_EQ(bytes("1.5GiB"), 3ULL << 29);
  for (const char* bad : {"", "M", "0", "-1K", "1.5", "2T", "12Q", "5ib", "nanM"}) {
    EXPECT_THROW(bytes(bad), InputError) << bad;
  }
}

TEST(Parse, Flags) {
  EXPECT_TRUE(parse_flag("x", "TRUE"));
  EXPECT_FALSE(parse_flag("x", "0"));
  EXPECT_THROW(parse_flag("x", "2"), InputError);
}

TEST(Parse, CpuLists) {
  EXPECT_THAT(parse_cpu_list("x", "0, 2,4-6"), ElementsAre(0, 2, 4, 5, 6));
  for (const char* bad : {"1,", "-1", "3-1", "1-2-3", "1.5", "0-99999999"}) {
    EXPECT_THROW(parse_cpu_list("x", bad), InputError) << bad;
  }
}

TEST(Parse, QuotedTextStaysOnOneShortLine) {
  EXPECT_EQ(in_quotes("a\nb\033"), "'a\\x0ab\\x1b'");
  EXPECT_EQ(in_quotes(std::string(199, 'a') + "é"), "'" + std::string(199, 'a') + "...'");
}

}  // namespace
}  // namespace tw::test
