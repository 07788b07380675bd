// What an operation watches must cover all that the library writes, and stay small.
#include <gtest/gtest.h>

#include <map>
#include <queue>
#include <random>
#include <set>
#include <unordered_map>

#include "sim/rcc_runtime/operations.hpp"

namespace tw::test {
namespace {

class Operations : public testing::Test {
 protected:
  /// Makes the change, takes it back, compares every byte, and makes it again.
  template <class Operation, class C, class Change, class... Arguments>
  void change(C& container, Change make, const Arguments&... arguments) {
    heap_.log_event();
    all_.keep_with_blocks(&container, sizeof container);
    Operation::watch(watched_, container, arguments...);
    make();
    watched_.settle([&](void* address, const void* old, std::size_t bytes) {
      std::memcpy(address, old, bytes);
      saved_ += bytes;
    });
    all_.settle([&](void* address, const void* old, std::size_t bytes) {
      missed_ += std::memcmp(address, old, bytes) != 0 ? 1 : 0;
      std::memcpy(address, old, bytes);
    });
    heap_.undo_event(event_);
    heap_.log_event();
    make();
    event_ += 2;
    ++changes_;
  }

  /// Keys come and go at random, while the container grows to hundreds and shrinks again.
  template <class C, class Insert>
  void churn(Insert insert) {
    heap_.run(0, [&] {
      C container;
      for (unsigned turn = 0; turn < 3000; ++turn) {
        const unsigned key = random_() % 2 == 0 ? random_() % 500 : turn / 3 % 500;
        if (random_() % 3000 > turn) {
          change<operation::InsertKey>(
              container, [&] { insert(container, key); }, key);
        } else if (const auto found = container.find(key); found != container.end()) {
          change<operation::EraseAt>(
              container, [&] { container.erase(found); }, found);
        }
      }
    });
  }

  void expect_all_and_little(std::uint64_t most_bytes) const {
    EXPECT_EQ(missed_, 0);
    EXPECT_GT(changes_, 1500);
    EXPECT_LE(saved_ / changes_, most_bytes);
  }

  std::mt19937 random_{1};
  MachineMemory machine_{{}};
  Arena arena_{machine_};
  StateHeap heap_{arena_, {}};

 private:
  Changes watched_{heap_, arena_};
  Changes all_{heap_, arena_};
  std::uint64_t event_ = Fifo<int>::first_index;
  std::uint64_t missed_ = 0;
  std::uint64_t saved_ = 0;
  std::uint64_t changes_ = 0;
};

TEST_F(Operations, OnAMap) {
  churn<std::map<unsigned, unsigned>>([](auto& map, unsigned key) { map[key]; });
  expect_all_and_little(200);
}

TEST_F(Operations, OnAMultiset) {
  churn<std::multiset<unsigned>>([](auto& set, unsigned key) { set.insert(key); });
  expect_all_and_little(200);
}

TEST_F(Operations, OnAnUnorderedMap) {
  churn<std::unordered_map<unsigned, unsigned>>(
      [](auto& map, unsigned key) { map.emplace(key, 1); });
  expect_all_and_little(100);
}

/// The room after the last item holds no value, so a push does not save it.
struct PushIntoRoom {
  static void watch(Changes& changes, const std::priority_queue<std::uint64_t>& queue) {
    operation::PushHeap::watch(changes, queue);
    if (queue.size() != queue.c.capacity()) changes.watch(queue.c.data() + queue.size(), 8);
  }
};

TEST_F(Operations, OnAPriorityQueue) {
  heap_.run(0, [&] {
    std::priority_queue<std::uint64_t> queue;
    for (unsigned turn = 0; turn < 3000; ++turn) {
      const std::uint64_t item = random_() % 300;
      if (queue.empty() || random_() % 3000 > turn) {
        change<PushIntoRoom>(queue, [&] { queue.push(item); });
      } else {
        change<operation::PopHeap>(queue, [&] { queue.pop(); });
      }
    }
  });
  expect_all_and_little(100);
}

}  // namespace
}  // namespace tw::test
