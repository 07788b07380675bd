// A subject for rcc whose state has containers too.
#pragma once

#include <deque>
#include <list>
#include <map>
#include <optional>
#include <queue>
#include <set>
#include <string>
#include <unordered_map>
#include <variant>
#include <vector>

#include "tests/rcc/subject.hpp"

namespace subject {

struct Parcel {
  unsigned weight = 1;
  std::vector<unsigned> stops;
};

struct Stock : State {
  std::vector<unsigned> row{5, 6, 7};
  std::deque<unsigned> line = std::deque<unsigned>(127, 1);  // a block has 128
  std::list<Parcel> parcels;
  std::vector<Parcel> pile;
  std::map<unsigned, unsigned> prices;
  std::multiset<unsigned> bag;
  std::unordered_map<unsigned, Parcel> depot;
  std::priority_queue<unsigned> urgent;
  std::string label;
  std::optional<Parcel> spare;
  std::variant<unsigned, Parcel> either;
};

template <class... Lambdas>
struct Cases : Lambdas... {
  using Lambdas::operator()...;
};
template <class... Lambdas>
Cases(Lambdas...) -> Cases<Lambdas...>;

struct Stocked : Subject {
  using State = Stock;

  void init(State&, Lp&) const {}
};

}  // namespace subject
