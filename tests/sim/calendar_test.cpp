// The calendar against std::set.
#include "sim/core/calendar.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <random>
#include <set>

namespace tw {
namespace {

class CalendarTest : public testing::Test {
 protected:
  double uniform() { return std::ldexp(static_cast<double>(random() >> 11), -53); }
  double exponential() { return -std::log(1 - uniform()); }

  EventHeader* push(double time) {
    auto* event = new (events.allocate()) EventHeader{.key = {time, random() % 8, count++}};
    calendar.push(event);
    expected.insert(event->key);
    return event;
  }

  void take() {
    ASSERT_EQ(calendar.size(), expected.size());
    const EventHeader* front = count % 3 == 0 ? calendar.front() : nullptr;
    EventHeader* event = calendar.take();
    ASSERT_NE(event, nullptr);
    ASSERT_TRUE(front == nullptr || front == event);
    ASSERT_EQ(event->key, *expected.begin());
    now = event->key.time;
    expected.erase(expected.begin());
    events.release(event);
  }

  void drain() {
    while (!expected.empty() && !HasFailure()) take();
    EXPECT_EQ(calendar.take(), nullptr);
  }

  /// The classic hold pattern, at several sizes.
  void hold(const std::function<double()>& delay) {
    for (const int size : {1, 7, 300, 5000}) {
      for (int i = 0; i < size; ++i) push(now + delay());
      for (int i = 0; i < 15'000 && !HasFailure(); ++i) {
        take();
        push(std::max(0.0, now + delay()));
      }
      drain();
    }
  }

  std::mt19937_64 random{1};
  std::pmr::monotonic_buffer_resource memory;
  Pool events{memory, sizeof(EventHeader)};
  Calendar calendar{memory};
  std::set<Key> expected;
  std::uint64_t count = 0;
  double now = 0;
};

TEST_F(CalendarTest, ExponentialDelays) {
  hold([&] { return exponential(); });
}

TEST_F(CalendarTest, AllTimesEqual) {
  hold([] { return 0; });
}

TEST_F(CalendarTest, WholeTimes) {
  hold([&] { return random() % 3; });
}

TEST_F(CalendarTest, TimesFarApart) {
  hold([&] { return std::pow(10, 24 * uniform() - 12); });
}

TEST_F(CalendarTest, ExtremeTimes) {
  hold([&] { return 5e-324 * static_cast<double>(random() % 100); });
  hold([&] { return 1e300 * uniform(); });
}

TEST_F(CalendarTest, RareDistantEvents) {
  hold([&] { return random() % 100 == 0 ? 1e9 : exponential(); });
}

TEST_F(CalendarTest, StragglersGoBackInTime) {
  now = 1000;
  hold([&] { return random() % 20 == 0 ? -5 * exponential() : exponential(); });
}

TEST_F(CalendarTest, TheTimeScaleChanges) {
  hold([&] { return exponential() * (count / 4000 % 2 == 0 ? 1e-6 : 1e3); });
}

TEST_F(CalendarTest, PurgeRemovesOnlyCancelledEvents) {
  for (int round = 0; round < 20; ++round) {
    for (int i = 0; i < 500; ++i) {
      EventHeader* event = push(now + exponential());
      if (random() % 3 != 0) continue;
      event->status = Status::cancelled;
      expected.erase(event->key);
    }
    calendar.purge([&](EventHeader* event) { events.release(event); });
    for (int i = 0; i < 200; ++i) take();
  }
  drain();
}

}  // namespace
}  // namespace tw
