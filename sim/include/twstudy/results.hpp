#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "twstudy/detail/event.hpp"

namespace tw {

/// Every LP's state at the end of the run, by LP number.
template <class State>
class FinalStates {
 public:
  FinalStates(LpId size, std::function<const State&(LpId)> find)
      : size_(size), find_(std::move(find)) {}

  LpId size() const { return size_; }
  const State& operator[](LpId lp) const { return find_(lp); }

 private:
  LpId size_;
  std::function<const State&(LpId)> find_;
};

/// One named result: a count, a real number (NaN if it is undefined) or a list of counts.
struct Result {
  std::string name;
  std::variant<std::uint64_t, double, std::vector<std::uint64_t>> value;
};

using Results = std::vector<Result>;

}  // namespace tw
