// CLCG4's four generators, x = a x mod m, with each m a prime just under 2^31.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
#error "twstudy's random numbers need exact arithmetic; build without -ffast-math"
#endif

namespace tw::detail::lcg {

using Four = std::array<std::uint32_t, 4>;

inline constexpr Four m{2147483647, 2147483543, 2147483423, 2147483323};
inline constexpr Four a{45991, 207707, 138556, 49689};
inline constexpr Four base_seed{11111111, 22222222, 33333333, 44444444};

constexpr Four times(const Four& x, const Four& y) {
  const auto lane = [&](std::size_t j) {
    return static_cast<std::uint32_t>(std::uint64_t{x[j]} * y[j] % m[j]);
  };
  return {lane(0), lane(1), lane(2), lane(3)};
}

constexpr Four power(Four base, std::uint64_t exponent) {
  Four result{1, 1, 1, 1};
  for (; exponent != 0; exponent >>= 1) {
    if ((exponent & 1) != 0) result = times(result, base);
    base = times(base, base);
  }
  return result;
}

inline Four start(std::uint64_t stream, std::uint64_t seed, const Four& base = base_seed) {
  constexpr Four seed_jump = power(a, 1ULL << 41);
  constexpr Four stream_jump = power(seed_jump, 1ULL << 31);
  return times(base, times(power(stream_jump, stream), power(seed_jump, seed)));
}

/// A constant factor, as the fraction factor / m in 64 bits, rounded up. Then the low word of a
/// product is the fraction remainder / m, with an error too small to reach the next remainder.
class Factor {
 public:
  constexpr explicit Factor(const Four& factor)
      : fraction_{of(factor, 0), of(factor, 1), of(factor, 2), of(factor, 3)} {}

  constexpr Four times(const Four& x) const {
    return {lane(x, 0), lane(x, 1), lane(x, 2), lane(x, 3)};
  }

  /// What draw() would give for times(x), in units of 2^-64, give or take 2^-31.
  constexpr std::uint64_t rough_draw(const Four& x) const {
    return x[0] * fraction_[0] - x[1] * fraction_[1] + x[2] * fraction_[2] - x[3] * fraction_[3];
  }

 private:
  __extension__ using Wide = unsigned __int128;

  static constexpr std::uint64_t of(const Four& factor, std::size_t j) {
    return static_cast<std::uint64_t>((Wide{factor[j]} << 64) / m[j]) + 1;
  }
  constexpr std::uint32_t lane(const Four& x, std::size_t j) const {
    return static_cast<std::uint32_t>(Wide{x[j] * fraction_[j]} * m[j] >> 64);
  }

  std::array<std::uint64_t, 4> fraction_;
};

inline constexpr Factor forwards{a};

// By Fermat's little theorem, a^(m - 2) undoes a.
inline constexpr Factor backwards{Four{power(a, m[0] - 2)[0], power(a, m[1] - 2)[1],
                                       power(a, m[2] - 2)[2], power(a, m[3] - 2)[3]}};

inline void retreat(Four& x) { x = backwards.times(x); }

inline double share(const Four& x, std::size_t j) { return x[j] * (1.0 / m[j]); }

/// Steps `x`, and returns x0/m0 - x1/m1 + x2/m2 - x3/m3. The order of the arithmetic fixes the
/// last bit, and with it the results.
inline double advance(Four& x) {
  x = forwards.times(x);
  return (share(x, 0) - share(x, 1)) + (share(x, 2) - share(x, 3));
}

/// The fractional part of a sum in (-2, 2), moved inside the open interval (0, 1).
inline double fraction(double sum) {
  const double u = sum - (static_cast<int>(sum + 2) - 2);
  return u == 0 ? 0x1p-53 : u < 0 || u >= 1 ? 1 - 0x1p-53 : u;
}

/// fraction(advance(x)), but sooner: it takes the whole part from the integers, and need not wait
/// for the sum. Their own sum is that one times 2^31, give or take less than `error`.
inline double draw(Four& x) {
  constexpr std::int64_t error = 1024;
  const double sum = advance(x);
  const std::int64_t most = std::int64_t{x[0]} - x[1] + x[2] - x[3] + error;
  if ((most & ((1LL << 31) - 2 * error)) == 0) [[unlikely]] {
    return fraction(sum);
  }
  return sum - static_cast<double>(most >> 31);
}

struct Engine {
  Engine() = default;
  Engine(std::uint64_t stream, std::uint64_t seed) : x(start(stream, seed)) {}

  double advance() { return draw(x); }
  void retreat() { lcg::retreat(x); }

  Four x{};
};

}  // namespace tw::detail::lcg
