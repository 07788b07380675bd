#pragma once

#include <array>
#include <cstdint>

#include "twstudy/detail/draws.hpp"
#include "twstudy/detail/lcg.hpp"

namespace tw {

/// L'Ecuyer and Andres's combined generator, which runs backwards as well as forwards.
class Clcg4 : public detail::Draws<detail::lcg::Engine> {
 public:
  static constexpr std::uint64_t max_seed = (1ULL << 31) - 1;

  Clcg4() = default;

  /// Starts stream * 2^72 + seed * 2^41 draws after the base seed.
  Clcg4(std::uint64_t stream, std::uint64_t seed) : Draws(stream, seed) {}

  const std::array<std::uint32_t, 4>& state() const { return x; }
};

/// Stands in for a generator, and adds each draw to `draws`. A distribution of the standard library
/// takes as many as it likes, and a reverse handler needs their number for undo().
template <class Generator, class Count>
class Counted {
 public:
  using result_type = typename Generator::result_type;

  Counted(Generator& generator, Count& draws) : generator_(generator), draws_(draws) {}

  static constexpr result_type min() { return Generator::min(); }
  static constexpr result_type max() { return Generator::max(); }

  result_type operator()() {
    ++draws_;
    return generator_();
  }

 private:
  Generator& generator_;
  Count& draws_;
};

}  // namespace tw
