#include <algorithm>
#include <array>
#include <atomic>
#include <thread>

#include "base/waiting.hpp"
#include "counters/calibration/timed_patterns.hpp"
#include "sim/core/types.hpp"

namespace tw::timed {
namespace {

/// Threads spin on it, since a core that sleeps may empty its caches. Each add() releases what its
/// thread has done to the acquiring loads of await().
class alignas(shared_alignment) Count {
 public:
  void add() { count_.fetch_add(1, std::memory_order_release); }

  /// Or until `stop` is asked for.
  void await(std::size_t count, const std::stop_token& stop = {}) const {
    for (unsigned waits = 0;
         count_.load(std::memory_order_acquire) < count && !stop.stop_requested();)
      wait_a_little(waits++);
  }

 private:
  std::atomic<std::size_t> count_{0};
};

}  // namespace

Pattern shared_lines(const Topology& topology, unsigned other, bool upgrades) {
  // Few enough for the L1, and too far apart for a prefetcher.
  const auto ring = std::make_shared<Ring>(48, 4096 + 2 * shared_alignment);
  return [&topology, other, upgrades, ring] {
    std::array<double, 31> times{};
    Count turns;
    const std::jthread writer([&] {
      topology.bind(std::array{other});
      for (std::size_t turn = 0; turn < times.size(); ++turn) {
        upgrades ? ring->follow(ring->size()) : ring->update();
        turns.add();
        turns.await(2 * turn + 2);
      }
    });
    for (std::size_t turn = 0; turn < times.size(); ++turn) {
      turns.await(2 * turn + 1);
      times[turn] = ring->follow(ring->size());
      if (upgrades) times[turn] = ring->update();
      turns.add();
    }
    std::ranges::sort(times);
    return times[times.size() / 2];
  };
}

Pattern loads_together(const Topology& topology, std::vector<unsigned> cpus,
                       std::shared_ptr<const Blocks> blocks) {
  return [&topology, cpus = std::move(cpus), blocks = std::move(blocks)] {
    std::vector<double> times(cpus.size());
    Count ready;
    std::vector<std::jthread> threads;
    for (std::size_t i = 0; i < cpus.size(); ++i) {
      threads.emplace_back([&, i](const std::stop_token& stop) {
        topology.bind(std::array{cpus[i]});
        ready.add();
        ready.await(cpus.size(), stop);  // a later thread may fail to start
        times[i] = blocks->copy(i * blocks->size() / cpus.size(), Blocks::many, false);
      });
    }
    for (std::jthread& thread : threads) thread.join();
    return std::ranges::max(times) / static_cast<double>(cpus.size());
  };
}

}  // namespace tw::timed
