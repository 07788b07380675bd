#include "rcc/janus/translate.hpp"

#include <gmock/gmock.h>

#include <fstream>
#include <random>
#include <sstream>

namespace tw::janus {
namespace {

std::string refusal_of(const std::string& source) {
  try {
    translate("f", source, true);
  } catch (const Refusal& refusal) {
    return refusal.what();
  }
  return "";
}

/// Each case has what follows `head` in the file, and how its refusal starts.
void expect_refusals(const std::string& head,
                     std::initializer_list<std::pair<const char*, const char*>> cases) {
  for (const auto& [body, start] : cases)
    EXPECT_THAT(refusal_of(head + body), testing::StartsWith(std::string("f:") + start));
}

std::string repeated(const std::string& text, int times) {
  std::string all;
  while (times-- > 0) all += text;
  return all;
}

TEST(JanusRefusal, GivesLineColumnAndCause) {
  const std::string head = "procedure q(int v, int w) v += w\nprocedure p(int x, int y, int a[])\n";
  expect_refusals(
      head, {{"x = 1", "3:3: error: an assignment loses"},
             {"x += x", "3:6: error: the statement changes 'x'"},
             {"x -= a[x]", "3:8: error: the statement changes 'x'"},
             {"a[x] <=> x", "3:3: error: the statement changes 'x'"},
             {"x *= 6", "3:6: error: an even factor"},
             {"call q(x, x)", "3:11: error: the statement changes 'x'"},
             {"call p(a[0], y, a) x += 1", "3:8: error: the statement changes 'a'"},
             {"call q(1, x)", "3:8: error: 'q' changes this argument"},
             {"call q(x)", "3:1: error: 'q' gets the wrong number"},
             {"call q(a, x)", "3:8: error: this does not suit"},
             {"uncall r()", "3:1: error: there is no procedure 'r'"},
             {"iterate int i = 0 to x\n  call q(x, 1)\nend", "4:10: error: 'x' fixes the turns"},
             {"iterate int i = 0 to 3 i += 1 end", "3:24: error: 'i' fixes the turns"},
             {"iterate int i = 0 by 0 to 3 end", "3:22: error: a step of 0"},
             {"local int t = 0 delocal int t = t", "3:33: error: 't' cannot give"},
             {"local int t = 0 delocal int x = 0", "3:29: error: this does not match"},
             {"local int t = 0", "3:16: error: the file ends early; write 'delocal int t'"},
             {"local int x = 0", "3:11: error: 'x' is declared already"},
             {"if x then y += 1", "3:17: error: the file ends early; write 'fi'"},
             {"x += z", "3:6: error: 'z' is not declared"},
             {"while x do", "3:1: error: 'while' is neither"},
             {"x += abs(y)", "3:6: error: Janus has no function"},
             {"iterate int i = 0 to 3 by 2", "3:24: error: the step is out"},
             {"x += a", "3:6: error: 'a' is an array"},
             {"x[0] += 1", "3:2: error: 'x' has too many indices"},
             {"x += 18446744073709551616", "3:6: error: '18446744073709551616' is not a number"},
             {"/* \xc3\xa9 */ x += $", "3:14: error: '$' means nothing"},
             {"/* x", "3:1: error: this comment never ends"},
             {"procedure Q()", "3:11: error: there is a procedure 'Q' already"},
             {"procedure class()", "3:11: error: the name 'class' is taken"}});
}

TEST(JanusRefusal, CoversStacksAndOutput) {
  const std::string head =
      "procedure q(stack s, int n) push(n, s)\nprocedure main() int x int a[2] stack s\n";
  expect_refusals(
      head, {{"x += s", "3:6: error: 's' is a stack"},
             {"s[0] += 1", "3:1: error: 's' is a stack"},
             {"push(x, a)", "3:9: error: 'a' is not a stack"},
             {"pop(a[size(s)], s)", "3:12: error: the statement changes 's'"},
             {"call q(s, a[top(s)])", "3:17: error: the statement changes 's'"},
             {"call q(a, x)", "3:8: error: this does not suit the parameter 's'; pass a stack"},
             {"iterate int i = 0 to size(s) pop(x, s) end", "3:37: error: 's' fixes the turns"},
             {"s <=> a", "3:7: error: these two cannot be swapped"},
             {"x += 1 int y", "3:8: error: 'int' is out of place; write 'local int'"},
             {"print(\"a\n\")", "3:7: error: this text does not end"},
             {"print(\"a\\q\")", "3:9: error: this escape is not known"},
             {"printf(\"%d %d\", x)", "3:1: error: the text has more places"},
             {"printf(\"%d\", x, x)", "3:17: error: the text has no place"},
             {"printf(\"%d\", s)", "3:14: error: the place for this is %d; write %t"},
             {"assert x || x && x", "3:15: error: C and the Jana interpreter"},
             {"assert x | x & x", "3:14: error: C and the Jana interpreter"}});
  EXPECT_EQ(refusal_of(head + "assert x && x || x | (x & x)"), "");
  EXPECT_EQ(refusal_of("procedure p(int x) assert x || x && x"), "");
}

TEST(JanusSource, MayNameAVariableAsABuiltInWord) {
  EXPECT_EQ(refusal_of("procedure main(int stack, int top, int nil, int push, int show[]) "
                       "stack += top push += nil show[top] += push "
                       "local int empty = top delocal empty = top"),
            "");
}

TEST(JanusRefusal, NestingStopsAtItsLimit) {
  const std::string head = "procedure p(int x, int y, int a[]) ";
  for (const int depth : {63, 65, 100'000}) {
    for (const std::string& body :
         {"x += " + repeated("(", depth) + "1" + repeated(")", depth),
          "x += " + repeated("-", depth) + "1", "x += 1" + repeated("+y", depth),
          "x += " + repeated("a[", depth) + "0" + repeated("]", depth),
          repeated("if y then ", depth) + repeated("fi y ", depth)}) {
      EXPECT_EQ(refusal_of(head + body).find("nests over 64 deep") != std::string::npos, depth > 64)
          << body.substr(0, 20) << depth;
    }
  }
}

TEST(JanusSource, MayBeInAnyLetterCase) {
  EXPECT_EQ(translate("f", "PROCEDURE p(Int x, int y) IF Y THEN X += 1 FI y CALL P(x, y)", true),
            translate("f", "procedure p(int x, int y) if y then x += 1 fi y call p(x, y)", true));
}

/// Anything but a translation or a Refusal fails the test, and the sanitizers watch.
TEST(JanusFuzz, EveryMutantIsTranslatedOrRefusedWithAPlace) {
  std::ostringstream file;
  file << std::ifstream(TEST_DATA "/../janus/classics.janus").rdbuf()
       << std::ifstream(TEST_DATA "/../janus/stacks.janus").rdbuf();
  const std::string whole = file.str();
  std::mt19937 random(FUZZ_SEED);
  const auto after_space = [&](const std::string& text) {
    return std::min(text.find(' ', random() % (text.size() + 1)), text.size());
  };
  int translated = 0;
  const int mutants = 8000;
  for (int i = 0; i < mutants; ++i) {
    std::string text = whole;
    for (unsigned edits = 1 + random() % 3; edits != 0; --edits) {
      const std::size_t at = after_space(text);
      const std::size_t length = random() % (1U << random() % 8);
      const std::string donor = random() % 4 == 0 ? std::string(1, static_cast<char>(random()))
                                                  : whole.substr(after_space(whole), length);
      text.replace(at, random() % 2 == 0 ? length : 0, random() % 3 == 0 ? "" : donor);
    }
    const std::string refusal = refusal_of(text);
    translated += refusal.empty() ? 1 : 0;
    unsigned line = 0;
    unsigned column = 0;
    ASSERT_TRUE(refusal.empty() ||
                std::sscanf(refusal.c_str(), "f:%u:%u: error", &line, &column) == 2)
        << text;
    ASSERT_LE(line, std::ranges::count(text, '\n') + 1) << text;
  }
  EXPECT_GT(translated, mutants / 20);
  EXPECT_LT(translated, mutants / 2);
}

}  // namespace
}  // namespace tw::janus
