// The order of all arithmetic here fixes the last bit of a value, and so is that of ROSS. This file
// is built with the program's own hooks, so that modes and the cache model see the streams.
#include "ross/runtime/runtime.hpp"
#include "twstudy/detail/lcg.hpp"

namespace {

namespace lcg = tw::detail::lcg;

/// Only the first lane counts. To compare two gives a mask, and no branch, which could not be
/// guessed.
using Lanes = double __attribute__((vector_size(16)));

[[gnu::always_inline]] inline Lanes one_if(auto mask) {
  return __builtin_bit_cast(Lanes, mask & __builtin_bit_cast(decltype(mask), Lanes{1, 1}));
}

[[gnu::always_inline]] inline double take_step(tw_rng_stream& stream, const lcg::Factor& factor) {
  const lcg::Four x = factor.times({stream.Cg[0], stream.Cg[1], stream.Cg[2], stream.Cg[3]});
  for (size_t j = 0; j < 4; ++j) stream.Cg[j] = x[j];
  Lanes u{lcg::share(x, 0) - lcg::share(x, 1), 0};
  u = u + one_if(u < 0) + lcg::share(x, 2);
  u = u - one_if(u >= 1) - lcg::share(x, 3);
  return (u + one_if(u < 0))[0];
}

[[gnu::always_inline]] inline double uniform(tw_rng_stream* stream) {
  ++stream->count;
  return take_step(*stream, lcg::forwards);
}

lcg::Four clamped(const uint32_t* seed) {
  lcg::Four valid{};
  for (size_t j = 0; j < 4; ++j)
    valid[j] = seed[j] == 0 ? 1 : seed[j] < lcg::m[j] ? seed[j] : lcg::m[j] - 1;
  return valid;
}

/// Cheng's method.
double gamma_above_one(tw_rng_stream* stream, double shape) {
  const double spread = 1 / sqrt(2 * shape - 1);
  while (true) {
    const double first = uniform(stream);
    const double product = first * first * uniform(stream);
    const double logit = spread * log(first / (1 - first));
    const double value = shape * exp(logit);
    const double bound = (shape - log(4)) + (shape + 1 / spread) * logit - value;
    if (bound + (1 + log(4.5)) - 4.5 * product >= 0 || bound >= log(product)) return value;
  }
}

/// That of Ahrens and Dieter.
double gamma_below_one(tw_rng_stream* stream, double shape) {
  const double top = (M_E + shape) / M_E;
  while (true) {
    const double point = top * uniform(stream);
    const double value = point <= 1 ? pow(point, 1 / shape) : -log((top - point) / shape);
    if (uniform(stream) <= (point <= 1 ? exp(-value) : pow(value, shape - 1))) return value;
  }
}

}  // namespace

double tw_rand_unif(tw_rng_stream* stream) { return uniform(stream); }

double tw_rand_reverse_unif(tw_rng_stream* stream) {
  --stream->count;
  return take_step(*stream, lcg::backwards);
}

long tw_rand_integer(tw_rng_stream* stream, long low, long high) {
  const long end = high + (high != LONG_MAX ? 1 : 0);
  if (end <= low) return 0;
  return low + static_cast<long>(uniform(stream) * static_cast<double>(end - low));
}

unsigned long tw_rand_ulong(tw_rng_stream* stream, unsigned long low, unsigned long high) {
  const unsigned long end = high + (high != ULONG_MAX ? 1 : 0);
  if (end < low) return 0;
  return low + static_cast<unsigned long>(uniform(stream) * static_cast<double>(end - low));
}

long tw_rand_binomial(tw_rng_stream* stream, long trials, double chance) {
  long successes = 0;
  for (; trials > 0; --trials) successes += uniform(stream) <= chance ? 1 : 0;
  return successes;
}

long tw_rand_geometric(tw_rng_stream* stream, double chance) {
  long trials = 1;
  while (uniform(stream) > chance) ++trials;
  return trials;
}

long tw_rand_poisson(tw_rng_stream* stream, double mean) {
  const double least = exp(-mean);
  long arrivals = 0;
  double product = uniform(stream);
  for (; product >= least; ++arrivals) product *= uniform(stream);
  return arrivals;
}

double tw_rand_exponential(tw_rng_stream* stream, double mean) {
  return -mean * log(uniform(stream));
}

double tw_rand_pareto(tw_rng_stream* stream, double shape, double scale) {
  return scale / pow(uniform(stream), 1 / shape);
}

double tw_rand_gamma(tw_rng_stream* stream, double shape, double scale) {
  if (shape == 1) return tw_rand_exponential(stream, scale);
  return scale * (shape > 1 ? gamma_above_one(stream, shape) : gamma_below_one(stream, shape));
}

double tw_rand_weibull(tw_rng_stream* stream, double mean, double shape) {
  return mean / tgamma(1 + 1 / shape) * pow(-log(uniform(stream)), 1 / shape);
}

double tw_rand_normal01(tw_rng_stream* stream, unsigned* draws) {
  const bool is_first = (stream->tw_normal_flipflop ^= 1) != 0;
  *draws = is_first ? 2 : 0;
  if (is_first) {
    stream->tw_normal_u1 = uniform(stream);
    stream->tw_normal_u2 = uniform(stream);
  }
  const double angle = tw_opi * stream->tw_normal_u2;
  return sqrt(-2 * log(stream->tw_normal_u1)) * (is_first ? sin(angle) : cos(angle));
}

double tw_rand_normal_sd(tw_rng_stream* stream, double mean, double deviation, unsigned* draws) {
  return mean + tw_rand_normal01(stream, draws) * deviation;
}

double tw_rand_lognormal(tw_rng_stream* stream, double mean, double deviation, unsigned* draws) {
  return exp(tw_rand_normal_sd(stream, mean, deviation, draws));
}

void tw_rand_initial_seed(tw_rng_stream* stream, tw_lpid number, ...) {
  const lcg::Four base = clamped(tw::ross::first_seed.data());
  rng_set_seed(stream, lcg::start(number, tw::ross::rank->seed, base).data());
  stream->count = 0;
}

void rng_set_seed(tw_rng_stream* stream, const uint32_t* seed, ...) {
  const lcg::Four valid = clamped(seed);
  for (size_t j = 0; j < 4; ++j) stream->Cg[j] = valid[j];
}

void rng_get_state(const tw_rng_stream* stream, uint32_t* state) {
  for (size_t j = 0; j < 4; ++j) state[j] = stream->Cg[j];
}

void rng_write_state(const tw_rng_stream* stream, FILE* file) {
  fprintf(file, "%u %u %u %u \n", stream->Cg[0], stream->Cg[1], stream->Cg[2], stream->Cg[3]);
}
