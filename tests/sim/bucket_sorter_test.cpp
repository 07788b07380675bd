#include "sim/core/bucket_sorter.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>

namespace tw::test {
namespace {

/// Whether events at these times, from 8 to before 10, come out as from a plain sort.
bool sorts_plainly(BucketSorter& sorter, const std::vector<double>& times, std::mt19937& random) {
  std::vector<EventHeader> headers(times.size());
  std::vector<TimedEvent> events;
  for (std::size_t i = 0; i < times.size(); ++i) {
    headers[i].key.time = times[i];
    headers[i].key.count = i;
    events.push_back({times[i], &headers[i]});
  }
  std::ranges::shuffle(events, random);
  std::vector<TimedEvent> sorted(events.size() + 1);
  sorter.sort(events, {.origin = 2, .scale = 0.5, .begin = 3}, sorted.data());
  sorted.pop_back();
  std::ranges::sort(events, std::less<>(), [](const TimedEvent& each) { return each.event->key; });
  return std::ranges::equal(sorted, events, {}, &TimedEvent::event, &TimedEvent::event);
}

TEST(BucketSorters, AgreeWithAPlainSort) {
  std::mt19937 random(1);
  BucketSorter sorter(*std::pmr::new_delete_resource());
  const auto share = [&] { return std::uniform_real_distribution()(random); };
  const std::vector<std::function<double()>> spreads{
      share, [&] { return std::floor(share() * 7) / 7; }, [&] { return std::pow(share(), 30); },
      [&] { return 0.5 + share() * 1e-9; },
      [&] { return random() % 2 == 0 ? share() : 1 - 0x1p-50; }};
  for (std::size_t spread = 0; spread < spreads.size(); ++spread) {
    for (const std::size_t count : {0, 1, 2, 7, 8, 15, 16, 17, 18, 100, 3000, 9}) {
      std::vector<double> times(count);
      for (double& time : times) time = 8 + 2 * spreads[spread]();
      EXPECT_TRUE(sorts_plainly(sorter, times, random)) << spread << ", " << count;
    }
  }
}

TEST(BucketSorters, TakeMoreEventsThanTheirBinsCanCount) {
  std::mt19937 random(1);
  BucketSorter sorter(*std::pmr::new_delete_resource());
  for (const std::size_t count : {65'535, 65'536}) {
    std::vector<double> times(count);
    for (double& time : times) time = std::uniform_real_distribution(8.0, 10.0)(random);
    EXPECT_TRUE(sorts_plainly(sorter, times, random)) << count;
  }
}

}  // namespace
}  // namespace tw::test
