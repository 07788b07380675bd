#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace tw {

namespace detail {

constexpr std::uint64_t power_mod(std::uint64_t base, std::uint64_t exponent,
                                  std::uint64_t modulus) {
  std::uint64_t result = 1;
  for (; exponent != 0; exponent >>= 1) {
    if ((exponent & 1) != 0) result = result * base % modulus;
    base = base * base % modulus;
  }
  return result;
}

/// One of CLCG4's four generators: x = A x mod M, with M a prime just under 2^31.
template <std::uint64_t M, std::uint64_t A, std::uint64_t Seed>
struct Lcg {
  static std::uint32_t start(std::uint64_t stream, std::uint64_t seed) {
    constexpr std::uint64_t seed_jump = power_mod(A, 1ULL << 41, M);
    constexpr std::uint64_t stream_jump = power_mod(seed_jump, 1ULL << 31, M);
    const std::uint64_t jump =
        power_mod(stream_jump, stream, M) * power_mod(seed_jump, seed, M) % M;
    return static_cast<std::uint32_t>(Seed * jump % M);
  }

  /// Steps `x` and returns x / M.
  static double advance(std::uint32_t& x) {
    // 2^31 = 2^31 - M (mod M), so the high bits fold into the low ones, leaving less than 2 M.
    const std::uint64_t product = A * x;
    const std::uint64_t folded = (product & 0x7fffffff) + (product >> 31) * ((1ULL << 31) - M);
    x = static_cast<std::uint32_t>(folded >= M ? folded - M : folded);
    return static_cast<std::int32_t>(x) * (1.0 / M);
  }

  static void retreat(std::uint32_t& x) {
    constexpr std::uint64_t inverse = power_mod(A, M - 2, M);
    x = static_cast<std::uint32_t>(inverse * x % M);
  }
};

}  // namespace detail

/// L'Ecuyer and Andres's combined generator. It runs backwards as well as forwards, so a rollback
/// needs to know only how many draws to take back. Each distribution below takes one draw.
class Clcg4 {
 public:
  static constexpr std::uint64_t max_seed = (1ULL << 31) - 1;

  Clcg4() = default;

  /// Starts stream * 2^72 + seed * 2^41 draws after the base seed.
  Clcg4(std::uint64_t stream, std::uint64_t seed)
      : x_{G0::start(stream, seed), G1::start(stream, seed), G2::start(stream, seed),
           G3::start(stream, seed)} {}

  /// Uniform on the open interval (0, 1).
  double uniform() {
    const double sum =
        (G0::advance(x_[0]) - G1::advance(x_[1])) + (G2::advance(x_[2]) - G3::advance(x_[3]));
    // The sum lies in (-2, 2). Truncating it from above zero finds its floor without a branch.
    const double u = sum - (static_cast<int>(sum + 2) - 2);
    if (u <= 0 || u >= 1) [[unlikely]] {
      return u == 0 ? 0x1p-53 : 1 - 0x1p-53;
    }
    return u;
  }

  double exp(double mean) { return -mean * std::log(uniform()); }

  /// Uniform on 0 to n - 1.
  std::uint32_t below(std::uint32_t n) { return static_cast<std::uint32_t>(uniform() * n); }

  /// Takes back the latest `draws` draws.
  void undo(std::uint64_t draws = 1) {
    for (; draws != 0; --draws) {
      G0::retreat(x_[0]);
      G1::retreat(x_[1]);
      G2::retreat(x_[2]);
      G3::retreat(x_[3]);
    }
  }

  const std::array<std::uint32_t, 4>& state() const { return x_; }

 private:
  using G0 = detail::Lcg<2147483647, 45991, 11111111>;
  using G1 = detail::Lcg<2147483543, 207707, 22222222>;
  using G2 = detail::Lcg<2147483423, 138556, 33333333>;
  using G3 = detail::Lcg<2147483323, 49689, 44444444>;

  std::array<std::uint32_t, 4> x_{};
};

}  // namespace tw
