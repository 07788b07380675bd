#include "sim/values/image.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <list>
#include <map>
#include <optional>
#include <queue>
#include <random>
#include <string>

#include "sim/core/state_memory.hpp"
#include "sim/values/within.hpp"

namespace tw::test::images {

struct Tree {
  int value = 0;
  std::vector<Tree> children;

  bool operator==(const Tree&) const = default;
};

/// Its members are listed as rcc would list them.
struct Packed {
  unsigned low : 3 = 0;
  unsigned high : 5 = 0;
  std::deque<int> items;

  bool operator==(const Packed&) const = default;
};

struct Fixed {
  const int value = 7;

  bool operator==(const Fixed&) const = default;
};

struct Order {
  bool rises = true;

  bool operator()(int a, int b) const { return rises ? a > b : a < b; }
};

struct Port {
  std::array<std::deque<double>, 3> lanes;
  char mark = 0;
  std::queue<std::string> names[2];

  bool operator==(const Port&) const = default;
};

struct State {
  std::vector<Port> ports;
  Tree tree;
  std::vector<Packed> packed;
  std::list<std::vector<bool>> bits;
  std::map<int, std::deque<int>> table;
  std::optional<std::string> text;
  std::deque<Fixed> fixed;

  bool operator==(const State&) const = default;
};

}  // namespace tw::test::images

template <>
struct tw_generated::Members<tw::test::images::Packed> {
  static void each(const auto& whole, auto& visit) {
    visit("low", whole.low);
    visit("high", whole.high);
    visit("items", whole.items);
  }
};

namespace tw::test::images {
namespace {

void change(State& s, std::minstd_rand& random) {
  const auto one_of = [&](auto& items) -> auto& {
    if (items.empty() || random() % 4 == 0) items.emplace_back();
    if (items.size() > 1 && random() % 5 == 0) items.pop_back();
    return *std::next(items.begin(), random() % items.size());
  };
  const int value = static_cast<int>(random() % 100);
  Port& port = one_of(s.ports);
  std::deque<double>& lane = port.lanes[value % 3];
  value < 50 && !lane.empty() ? lane.pop_front() : lane.resize(lane.size() + value % 2 * 70, value);
  if (value % 7 == 0) lane.clear();
  port.mark = static_cast<char>(value);
  port.names[value % 2].emplace(value, 'x');
  one_of(one_of(s.tree.children).children).value = value;
  Packed& packed = one_of(s.packed);
  packed.high = value % 32;
  one_of(packed.items) = value;
  one_of(s.bits).push_back(value % 2 == 0);
  s.table[value % 5].push_back(value);
  s.text = value % 3 == 0 ? std::nullopt : std::optional(std::string(value, 'y'));
  one_of(s.fixed);
}

template <class T>
class Copied {
 public:
  template <class Code>
  void run(Code code) {
    memory.run(0, code);
  }

  void save(const T& value) { memory.save(room_.data(), value, sizeof(T)); }

  void restore(T& value) {
    run([&] { memory.restore(value, room_.data(), sizeof(T)); });
    memory.discard(room_.data());
  }

 private:
  MachineMemory machine_{{}};
  Arena arena_{machine_};
  std::array<std::uint64_t, 2> room_{};

 public:
  StateMemory<T> memory{arena_, {}};
};

TEST(Image, RestoresEveryKindOfMemberAndLeaksNothing) {
  Copied<State> copied;
  std::optional<State> state;
  copied.run([&] { state.emplace(); });
  State wanted;
  for (unsigned seed = 1; seed <= 100; ++seed) {
    std::minstd_rand random(seed);
    std::minstd_rand same(seed);
    copied.run([&] { change(*state, random); });
    change(wanted, same);
    copied.save(*state);
    copied.run([&] {
      for (unsigned changes = seed % 9; changes != 0; --changes) change(*state, random);
      if (seed % 10 == 0) state.emplace();
    });
    copied.restore(*state);
    ASSERT_TRUE(*state == wanted) << seed;
  }
  copied.run([&] { state.reset(); });
  EXPECT_EQ(copied.memory.state_bytes() + copied.memory.held_bytes(), 0);
}

TEST(Image, KeepsTheComparisonOfAPriorityQueue) {
  using Queue = std::priority_queue<int, std::vector<int>, Order>;
  Copied<Queue> copied;
  Queue queue(Order{false});
  copied.save(queue);
  queue = Queue(Order{true});
  copied.restore(queue);
  for (const int value : {1, 2}) queue.push(value);
  EXPECT_EQ(queue.top(), 2);
}

TEST(Image, KeepsWhatAClassAddsToAContainer) {
  struct Counted : std::vector<int> {
    int count = 1;
  };
  static_assert(flat::hides_members<Counted>, "or the digest would miss the count");
  Copied<Counted> copied;
  Counted counted;
  copied.save(counted);
  counted.count = 2;
  copied.restore(counted);
  EXPECT_EQ(counted.count, 1);
}

TEST(Image, TakesOneWordForAnEmptyContainer) {
  using Lanes = std::array<std::deque<int>, 100>;
  Copied<Lanes> copied;
  const Lanes lanes;
  copied.save(lanes);
  EXPECT_EQ(copied.memory.saved_bytes(), 100 * sizeof(void*));
}

}  // namespace
}  // namespace tw::test::images
