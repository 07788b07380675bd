#include "experiments/advise/contest.hpp"

#include <map>
#include <random>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

/// A made-up server, on which each run is slowed by up to a third.
struct Server {
  explicit Server(unsigned seed, PeId cores = 64) : random(seed) {
    for (const auto& [mode, rate] : modes) {
      for (PeId pes = 2; pes <= cores; pes *= 2) {
        for (const char* mapping : {"model", "profile"}) entrants.push_back({mode, pes, mapping});
      }
    }
  }

  double true_rate(const Entrant& each) const {
    if (each.mode == "seq") return 1;
    const double best_pes = each.mode == "conservative" ? 4 : 16;
    const double speedup = std::min<double>(each.pes, best_pes * best_pes / each.pes);
    return modes.at(each.mode) * speedup * (each.mapping == "profile" ? 1 : 0.7);
  }

  Contest race(double seconds) {
    Contest contest(entrants, [this](std::size_t number, bool) {
      const Entrant& each = entrants[number];
      const double rate = true_rate(each) * (1 - static_cast<double>(random() % 1000) / 3000);
      spent += 0.2 + 1 / rate;
      return Contest::Timing{each.mode == copies ? std::nullopt : std::optional(rate),
                             0.2 + 1 / rate, true_rate(each) * profiled_share};
    });
    contest.race(seconds);
    return contest;
  }

  std::map<std::string_view, double> modes{
      {"conservative", 1}, {"css", 0.1}, {"iss", 0.55}, {"pss", 0.8}, {"rc", 0.68}};
  std::vector<Entrant> entrants{{"seq", 1, ""}};
  std::string_view copies;
  double profiled_share = 1;  // of the true rate
  std::mt19937 random;
  double spent = 0;
};

TEST(Contest, FindsTheBestOfManyInItsTime) {
  unsigned found = 0;
  for (unsigned seed = 0; seed < 50; ++seed) {
    Server server(seed);
    const Contest contest = server.race(45);
    found += server.true_rate(contest.leader()) == 0.8 * 16 ? 1 : 0;
    EXPECT_LT(server.spent, 46);
    EXPECT_GE(contest.entrants().front().runs, 6);
    for (const Entrant& each : contest.entrants()) {
      EXPECT_TRUE(each.mode != "css" || each.runs <= 1);
      EXPECT_TRUE(each.mode != "conservative" || each.pes != 64 || each.runs == 0);
    }
  }
  EXPECT_GE(found, 47);
}

TEST(Contest, TriesEveryWayOnTwoCoresAndStopsOnceOneIsAhead) {
  Server server(1, 2);
  server.modes["conservative"] = 9;
  const Contest contest = server.race(1000);
  for (const Entrant& each : contest.entrants()) EXPECT_GE(each.runs, 1);
  EXPECT_EQ(contest.leader().mode, "conservative");
  EXPECT_LT(server.spent, 100);
}

TEST(Contest, LeavesOutAModeThatDidNotRunAsAsked) {
  Server server(1, 2);
  server.copies = "pss";
  Contest contest = server.race(1000);
  contest.profile(10);
  unsigned runs = 0;
  for (const Entrant& each : contest.entrants()) runs += each.mode == "pss" ? each.runs : 0;
  EXPECT_EQ(runs, 1);
  EXPECT_EQ(contest.leader().profiles, 1);
  EXPECT_GE(std::ranges::count(contest.entrants(), 1, &Entrant::profiles), 2);
}

TEST(Contest, ProfilesOnceMoreIfAProfileWasDisturbed) {
  Server server(1, 2);
  server.profiled_share = 0.5;
  Contest contest = server.race(1000);
  contest.profile(10);
  EXPECT_EQ(contest.leader().profiles, 2);
}

}  // namespace
}  // namespace tw::test
