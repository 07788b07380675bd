// Counts from other simulators, which every mode and PE count must match exactly.
#include <fstream>

#include "experiments/record/record.hpp"
#include "experiments/run/results.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

const Json& cases() {
  static const Json all = Json::parse(std::ifstream(TEST_DATA "/reference.json"));
  return all;
}

class Reference : public testing::TestWithParam<std::size_t> {
 protected:
  /// Returns the digest.
  static std::uint64_t check(const std::string& mode, int pes, const std::string& more = "") {
    const Json& expected = cases()[GetParam()];
    std::string words = expected["model"].get<std::string>() + " --counters=none --mode=" + mode +
                        " --procs=" + std::to_string(pes) + " --end=" + expected["end"].dump() +
                        more;
    for (const auto& [name, value] : expected["params"].items()) {
      words.append(" ").append(name).append("=").append(value.dump());
    }
    const Outcome outcome = experiment(words).outcome();
    EXPECT_EQ(outcome.events.committed, expected["committed"]) << words;
    Json found = results_json(outcome.results);
    for (const auto& [name, value] : expected["results"].items()) {
      EXPECT_EQ(found[name], value) << words << ": " << name;
    }
    return outcome.digest;
  }
};

TEST_P(Reference, HoldsInEveryMode) {
  const Json& expected = cases()[GetParam()];
  const std::uint64_t digest = check("seq", 1);
  EXPECT_EQ(digest, std::stoull(expected["digest"].get<std::string>(), nullptr, 16));
  const bool large = expected["committed"] > 1'000'000;
  EXPECT_EQ(check("none", 1), digest);
  const std::array counts{1, 2, 3, 16};
  std::size_t turn = GetParam();
  for (const std::string& mode : rollback_modes()) {
    for (const int pes : counts) {
      if (large && pes != 2 && (SANITIZED || pes != counts[turn % counts.size()])) continue;
      EXPECT_EQ(check(mode, pes), digest) << mode << " on " << pes;
    }
    ++turn;
  }
}

TEST_P(Reference, HoldsOnTheClassicKernel) {
  const std::uint64_t digest =
      std::stoull(cases()[GetParam()]["digest"].get<std::string>(), nullptr, 16);
  Chooser choose(GetParam());
  if (SANITIZED && cases()[GetParam()]["committed"] > 1'000'000) GTEST_SKIP() << "it is too slow";
  EXPECT_EQ(check("none", 1, classic_switches(choose)), digest);
  for (const std::string& mode : rollback_modes()) {
    const std::string switches = classic_switches(choose);
    EXPECT_EQ(check(mode, 2 + static_cast<int>(choose.below(2)), switches), digest)
        << mode << switches;
  }
}

INSTANTIATE_TEST_SUITE_P(, Reference, testing::Range<std::size_t>(0, cases().size()));

}  // namespace
}  // namespace tw::test
