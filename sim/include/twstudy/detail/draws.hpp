#pragma once

#include <cmath>
#include <cstdint>

#include "twstudy/reversible.hpp"

namespace tw::detail {

/// The distributions that take one draw each, so that a rollback needs to know only how many to
/// take back. `Engine` has advance(), which is uniform on (0, 1), and its inverse retreat().
template <class Engine>
class Draws : protected Engine {
 public:
  using Engine::Engine;

  /// Uniform on the open interval (0, 1).
  TW_UNDONE_BY(undo())
  double uniform() { return this->advance(); }

  TW_UNDONE_BY(undo())
  double between(double low, double high) { return low + (high - low) * uniform(); }

  /// Uniform on 0 to n - 1.
  TW_UNDONE_BY(undo())
  std::uint32_t below(std::uint32_t n) { return static_cast<std::uint32_t>(uniform() * n); }

  /// Uniform on `low` to `high`, both included.
  TW_UNDONE_BY(undo())
  std::int32_t integer(std::int32_t low, std::int32_t high) {
    const double count = static_cast<double>(high) - low + 1;
    return static_cast<std::int32_t>(low + std::floor(uniform() * count));
  }

  TW_UNDONE_BY(undo())
  double exp(double mean) { return -mean * std::log(uniform()); }

  /// Over x >= scale, with the chance (scale / x)^shape of exceeding x.
  TW_UNDONE_BY(undo())
  double pareto(double shape, double scale) { return scale * std::pow(uniform(), -1 / shape); }

  /// With the chance exp(-(x / scale)^shape) of exceeding x.
  TW_UNDONE_BY(undo())
  double weibull(double shape, double scale) { return scale * std::pow(exp(1), 1 / shape); }

  /// The failures before the first success, when a trial succeeds with chance `p`. At most 2^63.
  TW_UNDONE_BY(undo())
  std::uint64_t geometric(double p) {
    const double failures = exp(1) / std::abs(std::log1p(-p));
    return static_cast<std::uint64_t>(failures < 0x1p63 ? failures : 0x1p63);
  }

  // What the distributions and algorithms of the standard library ask of a generator.
  using result_type = std::uint32_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return UINT32_MAX; }

  TW_UNDONE_BY(undo())
  result_type operator()() { return static_cast<result_type>(uniform() * 0x1p32); }

  /// Takes back the latest `draws` draws.
  void undo(std::uint64_t draws = 1) {
    for (; draws != 0; --draws) this->retreat();
  }
};

}  // namespace tw::detail
