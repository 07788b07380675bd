#pragma once

#include <array>
#include <cmath>
#include <cstdint>

#include "twstudy/detail/lcg.hpp"
#include "twstudy/reversible.hpp"

namespace tw {

/// L'Ecuyer and Andres's combined generator. It runs backwards as well as forwards, so a rollback
/// needs to know only how many draws to take back. Each distribution below takes one draw.
class Clcg4 {
 public:
  static constexpr std::uint64_t max_seed = (1ULL << 31) - 1;

  Clcg4() = default;

  /// Starts stream * 2^72 + seed * 2^41 draws after the base seed.
  Clcg4(std::uint64_t stream, std::uint64_t seed) : x_(detail::lcg::start(stream, seed)) {}

  /// Uniform on the open interval (0, 1).
  TW_UNDONE_BY(undo())
  double uniform() { return detail::lcg::fraction(detail::lcg::advance(x_)); }

  TW_UNDONE_BY(undo())
  double exp(double mean) { return -mean * std::log(uniform()); }

  /// Uniform on 0 to n - 1.
  TW_UNDONE_BY(undo())
  std::uint32_t below(std::uint32_t n) { return static_cast<std::uint32_t>(uniform() * n); }

  /// Takes back the latest `draws` draws.
  void undo(std::uint64_t draws = 1) {
    for (; draws != 0; --draws) detail::lcg::retreat(x_);
  }

  const std::array<std::uint32_t, 4>& state() const { return x_; }

 private:
  std::array<std::uint32_t, 4> x_{};
};

}  // namespace tw
