#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "twstudy/detail/event.hpp"

namespace tw {

/// Every LP's state at the end of the run, by LP number.
template <class State>
class FinalStates {
 public:
  class Iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using difference_type = std::ptrdiff_t;
    using value_type = State;
    using pointer = const State*;
    using reference = const State&;

    Iterator() = default;
    Iterator(const FinalStates& all, LpId lp) : all_(&all), lp_(lp) {}

    reference operator*() const { return (*all_)[lp_]; }
    pointer operator->() const { return &**this; }
    Iterator& operator++() { return ++lp_, *this; }
    Iterator operator++(int) { return {*all_, lp_++}; }
    bool operator==(const Iterator&) const = default;

   private:
    const FinalStates* all_ = nullptr;
    LpId lp_ = 0;
  };

  FinalStates(LpId size, std::function<const State&(LpId)> find)
      : size_(size), find_(std::move(find)) {}

  LpId size() const { return size_; }
  const State& operator[](LpId lp) const { return find_(lp); }
  Iterator begin() const { return {*this, 0}; }
  Iterator end() const { return {*this, size_}; }

 private:
  LpId size_;
  std::function<const State&(LpId)> find_;
};

/// A curve, with a point for each `x`.
struct Series {
  std::vector<double> x;
  std::vector<double> y;
};

/// Bin i goes from `edges[i]` to `edges[i + 1]`.
struct Histogram {
  std::vector<double> edges;
  std::vector<std::uint64_t> counts;

  /// With bins of one width. `counts` is a vector or an array of integers.
  template <class Counts>
  static Histogram between(double low, double high, const Counts& counts) {
    Histogram made{{low}, {std::begin(counts), std::end(counts)}};
    const auto bins = static_cast<double>(made.counts.size());
    for (std::size_t bin = 1; bin <= made.counts.size(); ++bin)
      made.edges.push_back(low + (high - low) * static_cast<double>(bin) / bins);
    return made;
  }
};

namespace detail {

template <std::integral T>
using Widened = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;

/// A std::variant that also takes numbers of other widths.
struct ResultValue
    : std::variant<std::uint64_t, double, std::vector<std::uint64_t>, std::int64_t,
                   std::vector<std::int64_t>, std::vector<double>, Series, Histogram> {
  using Narrow = std::variant<std::uint64_t, double, std::vector<std::uint64_t>>;

  ResultValue() = default;

  template <std::integral T>
  ResultValue(T number) : variant(Widened<T>{number}) {}

  template <std::integral T>
  ResultValue(const std::vector<T>& list)
      : variant(std::vector<Widened<T>>(list.begin(), list.end())) {}

  template <std::floating_point T>
  ResultValue(const std::vector<T>& list)
      : variant(std::vector<double>(list.begin(), list.end())) {}

  ResultValue(Series series) : variant(std::move(series)) {}
  ResultValue(Histogram histogram) : variant(std::move(histogram)) {}

  template <std::convertible_to<Narrow> T>
  requires(!std::integral<std::remove_cvref_t<T>>)
      // NOLINTNEXTLINE(bugprone-forwarding-reference-overload): no ResultValue is a Narrow
      ResultValue(T&& other)
      : variant(widened(std::forward<T>(other))) {}

 private:
  static variant widened(const Narrow& narrow) {
    return std::visit([](const auto& held) { return variant(held); }, narrow);
  }
};

}  // namespace detail

/// One named result: a number, a vector of numbers, a Series or a Histogram. NaN means undefined.
struct Result {
  std::string name;
  detail::ResultValue value;
};

using Results = std::vector<Result>;

}  // namespace tw
