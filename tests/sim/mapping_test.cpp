// The built-in models' mappings keep neighbours together, and the load even.
#include <algorithm>

#include "sim/core/directory.hpp"
#include "tests/models/storm.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

double remote_share(const Outcome& outcome) {
  return static_cast<double>(outcome.events.remote) / static_cast<double>(outcome.events.processed);
}

/// The busiest PE's committed events, over the mean.
double imbalance(const Outcome& outcome) {
  std::uint64_t most = 0;
  for (const PeOutcome& pe : outcome.pes) most = std::max(most, pe.events.committed);
  return static_cast<double>(most * outcome.pes.size()) /
         static_cast<double>(outcome.events.committed);
}

TEST(Mapping, PcsIsCutIntoEvenTiles) {
  for (const char* pes : {"2", "3", "7", "16"}) {
    const Outcome outcome =
        interleave(configure(std::string("pcs grid=40 --end=600 --procs=") + pes));
    EXPECT_LT(remote_share(outcome), 0.005) << pes;
    EXPECT_LT(imbalance(outcome), 1.05) << pes;
  }
}

TEST(Mapping, AtmKeepsSourcesWithTheirMultiplexor) {
  for (const char* pes : {"2", "3", "8"}) {
    const Outcome outcome = interleave(configure(std::string("atm --end=60 --procs=") + pes));
    EXPECT_LT(remote_share(outcome), 0.05) << pes;
    EXPECT_LT(imbalance(outcome), 1.1) << pes;
  }
}

TEST(Mapping, BlocksAndRoundRobinReplaceTheModelsOwn) {
  const std::string words = "pcs grid=12 move-mean=60 --end=600 --procs=4 --mapping=";
  const Outcome tiles = interleave(configure(words + "model"));
  const Outcome rows = interleave(configure(words + "blocks"));
  const Outcome columns = interleave(configure(words + "round-robin"));
  EXPECT_TRUE(agrees(rows, tiles));
  EXPECT_TRUE(agrees(columns, tiles));
  // Of a portable's four ways, a sixth leave three rows, and half leave a column.
  EXPECT_NEAR(remote_share(columns) / remote_share(rows), 3, 0.5);
  for (const PeOutcome& pe : columns.pes) EXPECT_EQ(pe.lps, 36);
}

TEST(Mapping, EveryRouterFindsWhatTheTableHas) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    Storm model;
    model.lps = 1 + random() % 200;
    Settings settings{.pes = static_cast<PeId>(1 + random() % 20), .mapping = Mapping::blocks};
    std::vector<PeId> pe_of(model.lps);
    for (PeId& pe : pe_of) pe = random() % settings.pes;
    if (trial % 3 == 1) std::ranges::sort(pe_of);  // uneven blocks, and some empty
    if (trial % 3 != 0) settings.pe_of = pe_of;
    const Directory directory(*std::pmr::get_default_resource(), model, settings);
    const LpId sender = random() % model.lps;
    const auto [pe, slot] = directory.homes()[sender];
    const Router router(directory, pe);
    for (LpId lp = 0; lp < model.lps; ++lp) {
      const Directory::Home home = router.find(lp, sender, slot);
      ASSERT_EQ(directory.lps_of(home.pe)[home.slot], lp) << trial;
      ASSERT_EQ(home.pe, directory.homes()[lp].pe) << trial;
    }
  }
}

TEST(Atm, OffersTheSameLoadWithNoEventsInIdleSlots) {
  const auto result = [](const Outcome& outcome, const char* name) {
    const auto found = std::ranges::find(outcome.results, name, &Result::name);
    return static_cast<double>(std::get<std::uint64_t>(found->value));
  };
  const Outcome busy = sequential(configure("atm fan-in=8 --end=3000"));
  const Outcome quiet = sequential(configure("atm fan-in=8 --end=3000 idle-slots=false"));
  EXPECT_NEAR(result(quiet, "cells_offered") / (0.8 * 64 * 3000), 1, 0.04);
  EXPECT_NEAR(result(quiet, "cells_ahead") / result(busy, "cells_ahead"), 1, 0.25);
  // A cell is one event at its source, and two on each level.
  EXPECT_NEAR(static_cast<double>(quiet.events.committed) / result(quiet, "cells_offered"), 7,
              0.15);
}

}  // namespace
}  // namespace tw::test
