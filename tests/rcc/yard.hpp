// A subject for rcc whose containers come in pairs, so that items can move between them. It also
// has functions that write on their way to an exception.
#pragma once

#include <deque>
#include <list>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/rcc/subject.hpp"

namespace subject {

using Pair = std::array<unsigned, 2>;
using Row = std::vector<unsigned>;

template <class Items>
struct Box {
  unsigned label;
  Items items;
};

/// Places for one kind of container.
template <class Items>
struct Bay {
  Items left, right;
  std::vector<Items> shelves = std::vector<Items>(2);
  Box<Items> box{};
  std::array<Items, 2> twins;
};

struct Yard : State {
  Bay<Row> row;
  Bay<std::deque<unsigned>> line;
  Bay<std::list<Pair>> chain;
  Bay<std::map<unsigned, Pair>> index;
  Bay<std::list<Row>> rows;
  std::optional<Row> spare;
};

struct Tangled : Subject {
  using State = Yard;

  void init(State&, Lp&) const {}
};

struct Fault : std::runtime_error {
  explicit Fault(unsigned& count) : std::runtime_error("a fault") { ++count; }
};

[[noreturn]] inline void fail(unsigned& count) {
  count = count * 3 + 1;
  throw std::logic_error("failure " + std::to_string(count));
}

inline void require(bool holds, unsigned& count) {
  if (!holds) fail(count);
}

template <class Items>
Items passed(Items items) {
  return items;
}

template <class Items>
Items taken(Items& from, Items& other, bool is_first) {
  if (is_first) return std::move(from);
  return std::move(other);
}

template <class Items>
void trade(Items& a, Items& b) {
  Items held = std::move(a);
  a = std::move(b);
  b = std::move(held);
}

}  // namespace subject
