// CLCG4's four generators, x = a x mod m, with each m a prime just under 2^31.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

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

inline void retreat(Four& x) {
  // By Fermat's little theorem, a^(m - 2) undoes a.
  constexpr Four inverse{power(a, m[0] - 2)[0], power(a, m[1] - 2)[1], power(a, m[2] - 2)[2],
                         power(a, m[3] - 2)[3]};
  x = times(x, inverse);
}

inline double share(const Four& x, std::size_t j) { return x[j] * (1.0 / m[j]); }

/// Steps `x`, and returns x0/m0 - x1/m1 + x2/m2 - x3/m3. The order of the arithmetic fixes the
/// last bit, and with it the results.
inline double advance(Four& x) {
  x = times(x, a);
  return (share(x, 0) - share(x, 1)) + (share(x, 2) - share(x, 3));
}

}  // namespace tw::detail::lcg
