/* Each takes the draws that ROSS takes, and gives the value that ROSS gives. */
#ifndef TWSTUDY_ROSS_RANDOM_H
#define TWSTUDY_ROSS_RANDOM_H

#include <stdio.h>

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

#define tw_opi 6.28318530718
#define rng_gen_val tw_rand_unif
#define rng_gen_reverse_val tw_rand_reverse_unif

double tw_rand_unif(tw_rng_stream* stream);
double tw_rand_reverse_unif(tw_rng_stream* stream);

long tw_rand_integer(tw_rng_stream* stream, long low, long high);
unsigned long tw_rand_ulong(tw_rng_stream* stream, unsigned long low, unsigned long high);
long tw_rand_binomial(tw_rng_stream* stream, long trials, double chance);
long tw_rand_geometric(tw_rng_stream* stream, double chance);
long tw_rand_poisson(tw_rng_stream* stream, double mean);
double tw_rand_exponential(tw_rng_stream* stream, double mean);
double tw_rand_pareto(tw_rng_stream* stream, double shape, double scale);
double tw_rand_gamma(tw_rng_stream* stream, double shape, double scale);
double tw_rand_weibull(tw_rng_stream* stream, double mean, double shape);

/* Every other call takes two draws, and keeps the second value in the stream. */
double tw_rand_normal01(tw_rng_stream* stream, unsigned* draws);
double tw_rand_normal_sd(tw_rng_stream* stream, double mean, double deviation, unsigned* draws);
double tw_rand_lognormal(tw_rng_stream* stream, double mean, double deviation, unsigned* draws);

/* Versions of ROSS differ in the further arguments of these three. */
void tw_rand_initial_seed(tw_rng_stream* stream, tw_lpid number, ...);
void tw_rand_init_streams(tw_lp* lp, unsigned count, ...);
void rng_set_seed(tw_rng_stream* stream, const uint32_t* seed, ...);
void rng_get_state(const tw_rng_stream* stream, uint32_t* state);
void rng_write_state(const tw_rng_stream* stream, FILE* file);

typedef int32_t* tw_seed;
extern tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
extern unsigned g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp;
extern tw_lpid g_tw_rng_default;

#ifdef __cplusplus
}
#endif
#endif
