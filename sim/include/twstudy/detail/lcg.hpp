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

inline Four start(std::uint64_t stream, std::uint64_t seed) {
  constexpr Four seed_jump = power(a, 1ULL << 41);
  constexpr Four stream_jump = power(seed_jump, 1ULL << 31);
  return times(base_seed, times(power(stream_jump, stream), power(seed_jump, seed)));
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

/// The fractional part of a sum in (-2, 2), moved inside the open interval (0, 1). `floor` may be
/// wrong for a sum that is very near a whole number.
[[gnu::always_inline]] inline double fraction(double sum, double floor) {
  constexpr double margin = 0x1p-40;
  const double quick = sum - floor;
  if (quick > margin && !(quick >= 1 - margin)) [[likely]] {
    return quick;
  }
  const double u = sum - (static_cast<int>(sum + 2) - 2);
  return u == 0 ? 0x1p-53 : u < 0 || u >= 1 ? 1 - 0x1p-53 : u;
}

inline double fraction(double sum) {
  // Adding this rounds to a whole number, in a third of the time that a conversion and back takes.
  constexpr double shifter = 0x1.8p52;
  return fraction(sum, sum - 0.5 + shifter - shifter);
}

[[gnu::noinline]] inline double draw_plainly(Four& x) { return fraction(advance(x)); }

#if defined(__x86_64__) || defined(__aarch64__)
#define TW_HAS_LANES

/// The same to the last bit, on all four generators at once, with AVX2 or NEON. Every product is
/// under 2^49, and so exact in a double. The quotient is off by under 2^-33, and is at least 2^-31
/// from a whole number, so its floor is right.
#ifdef __x86_64__
[[gnu::target("avx2")]]
#endif
inline double
draw_in_lanes(Four& x) {
  using Reals = double __attribute__((vector_size(32)));
  using Wholes = std::int32_t __attribute__((vector_size(16)));
  constexpr Reals factor{a[0], a[1], a[2], a[3]};
  constexpr Reals modulus{m[0], m[1], m[2], m[3]};
  constexpr Reals ratio{1.0 * a[0] / m[0], 1.0 * a[1] / m[1], 1.0 * a[2] / m[2], 1.0 * a[3] / m[3]};
  constexpr Reals inverse{1.0 / m[0], -1.0 / m[1], 1.0 / m[2], -1.0 / m[3]};

  const Wholes wholes = __builtin_bit_cast(Wholes, x);
  const Reals old{1.0 * wholes[0], 1.0 * wholes[1], 1.0 * wholes[2], 1.0 * wholes[3]};
#ifdef __x86_64__
  const Reals quotient = __builtin_ia32_roundpd256(old * ratio, 9);  // down, and quietly
#else
  Reals quotient = old * ratio;
  for (int j = 0; j < 4; ++j) quotient[j] = __builtin_floor(quotient[j]);
#endif
  const Reals next = old * factor - quotient * modulus;
  x = __builtin_bit_cast(Four, __builtin_convertvector(next, Wholes));
  const Reals shares = next * inverse;
  const Reals pairs = shares + Reals{shares[1], shares[0], shares[3], shares[2]};
  const double sum = pairs[0] + pairs[2];
  return fraction(sum, __builtin_floor(sum));
}
#endif

/// Asks the CPU, so that one build serves any. A traced module must not depend on its host.
inline double draw(Four& x) {
#if defined(TWSTUDY_TRACING) || !defined(TW_HAS_LANES)
  return draw_plainly(x);
#elif defined(__x86_64__)
  return __builtin_expect(__builtin_cpu_supports("avx2") != 0, 1) ? draw_in_lanes(x)
                                                                  : draw_plainly(x);
#else
  return draw_in_lanes(x);
#endif
}

struct Engine {
  Engine() = default;
  Engine(std::uint64_t stream, std::uint64_t seed) : x(start(stream, seed)) {}

  double advance() { return draw(x); }
  void retreat() { lcg::retreat(x); }

  Four x{};
};

}  // namespace tw::detail::lcg
