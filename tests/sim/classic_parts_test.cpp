// The parts of the classic kernel whose faults a digest would not show.
#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>

#include "sim/classic/css.hpp"
#include "sim/classic/past_in_mode.hpp"
#include "sim/classic/timeline.hpp"
#include "sim/core/engine.hpp"

namespace tw::classic {
namespace {

class Buffers : public testing::Test {
 protected:
  BufferPool pool_of(Switches::Pool order, std::uint64_t share) {
    return {arena_, BufferLayout({}, sizeof(EventHeader)), order, spares_, share};
  }

  MachineMemory machine_{{}};
  Arena arena_{machine_};
  SpareBuffers spares_;
};

TEST_F(Buffers, AreReusedInTheOrderOfTheirPoolAndRunOutAtTheShare) {
  for (const auto order : {Switches::Pool::fifo, Switches::Pool::lifo}) {
    BufferPool pool = pool_of(order, 3);
    std::array taken{pool.take(), pool.take(), pool.take()};
    EXPECT_EQ(pool.take(), nullptr);
    for (EventHeader* buffer : taken) pool.release(buffer);
    if (order == Switches::Pool::lifo) std::ranges::reverse(taken);
    EXPECT_EQ((std::array{pool.take(), pool.take(), pool.take()}), taken);
  }
}

TEST_F(Buffers, ThatWereBorrowedArePaidBack) {
  BufferPool pool = pool_of(Switches::Pool::fifo, 2);
  const std::array taken{pool.take(), pool.take(), pool.borrow()};
  EXPECT_TRUE(pool.owes());
  for (EventHeader* buffer : taken) pool.release(buffer);
  EXPECT_FALSE(pool.owes());
  pool.rebalance();
  EXPECT_EQ(pool.free(), 2);
}

TEST_F(Buffers, FindTheirWayBackFromAReceiverToItsSender) {
  BufferPool sender = pool_of(Switches::Pool::fifo, 100);
  BufferPool receiver = pool_of(Switches::Pool::fifo, 100);
  std::set<EventHeader*> seen;
  for (int round = 0; round < 200; ++round) {
    while (EventHeader* buffer = sender.take()) {
      seen.insert(buffer);
      sender.note_arrivals(-1);
      receiver.note_arrivals(1);
      receiver.release(buffer);
    }
    for (BufferPool* pool : {&sender, &receiver}) {
      pool->set_share(100);
      pool->rebalance();
      ASSERT_EQ(pool->free(), 100);
    }
  }
  EXPECT_LT(seen.size(), 1000);
}

TEST_F(Buffers, LeaveALinkedCalendarAsTheyWouldASet) {
  const auto earlier = [](const EventHeader* a, const EventHeader* b) { return a->key < b->key; };
  for (const double spread : {0.0, 1e-300, 1e-3, 1.0, 1e14}) {
    BufferPool pool = pool_of(Switches::Pool::lifo, unlimited);
    LinkedCalendar calendar(arena_);
    std::set<EventHeader*, decltype(earlier)> expected;
    std::mt19937_64 random(1);
    double now = 0;
    for (std::uint64_t step = 0; step < 12'000; ++step) {
      const bool grows = step / 2000 % 2 == 0;
      if (expected.empty() || random() % 10 < (grows ? 7 : 3)) {
        const double delay =
            spread * static_cast<double>(random() % 100) * (step % 97 == 0 ? 1e3 : 1);
        const double time = step % 31 == 0 ? now / 2 : now + delay;
        auto* event = new (pool.take()) EventHeader{.key = {time, random() % 4, step}};
        calendar.push(event);
        expected.insert(event);
        continue;
      }
      ASSERT_EQ(calendar.front(), *expected.begin()) << spread;
      now = calendar.front()->key.time;
      const auto victim = step % 5 == 0 ? std::prev(expected.end()) : expected.begin();
      calendar.remove(*victim);
      pool.release(expected.extract(victim).value());
      ASSERT_EQ(calendar.size(), expected.size());
    }
  }
}

/// LP 0 sends a burst to LP 1 in each unit of time. LP 2, on LP 1's PE, has one timer near the end.
struct Lopsided {
  static constexpr std::string_view about = "one-way bursts, and a far timer";
  static constexpr double default_end = 20'000;

  struct State {
    std::uint64_t events;
  };
  struct Message {};
  struct Trail {};

  void parameters(Parameters&) {}
  LpId lp_count() const { return 3; }
  PeId pe_of(LpId lp, PeId) const { return lp == 0 ? 0 : 1; }

  void init(State&, Context<Message>& lp) const {
    if (lp.id() != 1) lp.send(lp.id(), lp.id() == 0 ? 1 : default_end - 1, {});
  }

  void forward(State& state, const Message&, Trail&, Context<Message>& lp) const {
    ++state.events;
    if (lp.id() != 0) return;
    for (int i = 0; i < burst; ++i) lp.send(1, 0.5, {});
    lp.send(0, 1, {});
  }

  int burst;
};

Outcome outcome_of(const Lopsided& model, const Switches& switches) {
  const Settings settings{
      .classic = switches, .pes = 2, .end = Lopsided::default_end, .history_limit = 256};
  Engine<Lopsided, Timeline<Lopsided, PastInMode<Lopsided, CopySaving<Lopsided>>::mode>> engine(
      std::make_shared<Lopsided>(model), settings);
  Activity activity;
  for (const PeId pe : {0, 1}) engine.set_up(pe, activity, std::atomic<bool>(false));
  for (const PeId pe : {0, 1}) engine.pass_edge(pe);
  for (std::array done{false, false}; !done[0] || !done[1];) {
    for (const PeId pe : {1, 0}) done[pe] = done[pe] || engine.step(pe) == Step::done;
  }
  return engine.finish();
}

TEST(ClassicMemory, IsNotHeldByAFarTimerThatRanEarly) {
  for (const Switches& switches : {Switches{.buffers = 1000}, Switches::as_tuned()}) {
    const Outcome outcome = outcome_of({.burst = 5}, switches);
    EXPECT_EQ(outcome.events.committed, 6 * 19'999 + 1);
    EXPECT_LT(outcome.history_peak_bytes, 1 << 20);
  }
}

TEST(ClassicMemory, DoesNotGrowWhenEachEventMustBorrow) {
  const Outcome outcome = outcome_of({.burst = 10}, {.buffers = 13});
  EXPECT_EQ(outcome.events.committed, 11 * 19'999 + 1);
  EXPECT_LT(outcome.used_bytes, 1 << 20);
}

}  // namespace
}  // namespace tw::classic
