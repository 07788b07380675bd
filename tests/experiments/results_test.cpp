#include "experiments/run/results.hpp"

#include <array>
#include <cmath>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

TEST(Results, HoldSeriesAndHistograms) {
  const Results results{{"reals", std::vector<float>{0.5, NAN}},
                        {"curve", Series{{1, 2}, {3, INFINITY}}},
                        {"bins", Histogram::between(0, 1, std::array{7, 8})}};
  require_sound(results);
  EXPECT_EQ(results_json(results).dump(),
            R"({"reals":[0.5,null],"curve":{"x":[1.0,2.0],"y":[3.0,null]},)"
            R"("bins":{"edges":[0.0,0.5,1.0],"counts":[7,8]}})");
}

TEST(Results, WhoseListsDoNotFitAreRefusedByName) {
  for (const auto& [result, words] : std::vector<std::pair<Result, std::string>>{
           {{"r", Series{{1}, {}}}, "'r' has 1 x and 0 y"},
           {{"r", Series{{NAN}, {1}}}, "not finite"},
           {{"r", Histogram{{0, 1}, {1, 1}}}, "2 edges for 2 counts"},
           {{"r", Histogram::between(1, 1, std::array{1})}, "finite and rising"}}) {
    EXPECT_THAT([&each = result] { require_sound({each}); },
                testing::ThrowsMessage<RunError>(testing::HasSubstr(words)));
  }
}

}  // namespace
}  // namespace tw::test
