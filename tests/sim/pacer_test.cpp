// The limits on optimism and memory, which change no digest.
#include <gtest/gtest.h>

#include "sim/core/counting_pacer.hpp"
#include "sim/timewarp/modes/pss.hpp"
#include "sim/timewarp/timeline.hpp"
#include "tests/models/storm.hpp"

namespace tw::test {
namespace {

class Pacers : public testing::Test {
 protected:
  void move_gvt_to(double time) {
    limits.gvt.look(true);
    limits.gvt.report({.floor = {time}});
    limits.gvt.look(false);
  }

  Settings settings{.pes = 1, .end = 100, .history_limit = 100};
  MachineMemory machine{settings};
  Arena arena{machine};
  Gvt gvt{arena, 1};
  Limits limits{.gvt = {gvt, 0}, .throttle = {settings, 256}, .memory = 1000, .quota = 1000};
};

/// Has an event at each whole time from `now` on.
struct Ticks {
  EventsRun run(std::uint32_t most, double latest, const Key&) {
    EventsRun ran;
    while (ran.count < most && now <= latest) ran.add(now++);
    return ran;
  }
  void collect(double, bool is_pressed) { pressed = is_pressed; }
  static std::uint64_t pending_bytes() { return 0; }
  std::uint64_t history_bytes() const { return bytes; }

  double now = 1;
  std::uint64_t bytes = 0;
  bool pressed = false;
};

TEST_F(Pacers, ThatCountStopAtTheBoundUntilGvtMovesOrARollbackComes) {
  Ticks ticks;
  CountingPacer<Ticks> pacer(arena, ticks, limits);
  EXPECT_EQ(pacer.run(60, 1e9), 60);
  EXPECT_EQ(pacer.run(60, 1e9), 40);
  EXPECT_EQ(pacer.run(60, 1e9), 0);
  EXPECT_FALSE(pacer.is_bare());
  ticks.now = 95;
  EXPECT_EQ(pacer.run(60, 1e9), 5);
  move_gvt_to(61);
  pacer.collect();
  EXPECT_EQ(pacer.run(60, 1e9), 55);
}

TEST_F(Pacers, ThatCountRunOnlyTheEventsAtGvtOverTheQuota) {
  Ticks ticks{.bytes = 1000};
  CountingPacer<Ticks> pacer(arena, ticks, limits);
  move_gvt_to(1);
  pacer.collect();
  EXPECT_TRUE(ticks.pressed);
  EXPECT_EQ(pacer.run(60, 1e9), 1);
  EXPECT_TRUE(pacer.is_bare());
}

TEST_F(Pacers, ThatCountGiveSpeculationTheBenefitOfTheDoubt) {
  Ticks ticks;
  CountingPacer<Ticks> pacer(arena, ticks, limits);
  pacer.adopt({.pending_bytes = 1000, .bare = true});
  pacer.adopt({.pending_bytes = 999, .bare = true});
  pacer.adopt({.pending_bytes = 5000, .bare = false});
  EXPECT_EQ(pacer.run(60, 1e9), 0);
  pacer.adopt({.pending_bytes = 2000, .bare = false});
  EXPECT_THROW(pacer.adopt({.pending_bytes = 2002, .bare = false}), OverMemoryLimit);
  EXPECT_THROW(pacer.adopt({.pending_bytes = 1001, .bare = true}), OverMemoryLimit);
}

TEST_F(Pacers, ThatReclaimFreeTheCheckpointsOfQuietLpsWhenRoomRunsShort) {
  using Timeline = timewarp::Timeline<Storm, timewarp::PeriodicSaving<Storm>>;
  const Storm model;
  const Directory directory(arena, model, settings);
  std::array<Mailbox<Storm::Message>::Inbox, 1> inboxes;
  Mailbox<Storm::Message> mail(arena, inboxes, 0, settings);
  Timeline::Shared shared(arena, model, settings);
  Activity activity;
  Timeline timeline({arena, model, settings, directory, 0, activity}, shared, mail);
  Timeline::Pacer pacer(arena, timeline, limits);
  for (LpId lp = 0; lp < model.lp_count(); ++lp) timeline.initialise(lp, lp);

  limits.room = limits.quota = 1 << 20;
  EXPECT_EQ(pacer.run(256, 1e9), 100);
  move_gvt_to(timeline.floor().time);
  pacer.collect();
  EXPECT_EQ(timeline.history_size(), 0);
  limits.room = timeline.history_bytes();
  pacer.collect();
  EXPECT_GT(timeline.history_bytes(), 0);
  --limits.room;
  pacer.collect();
  EXPECT_EQ(timeline.history_bytes(), 0);
}

}  // namespace
}  // namespace tw::test
