/* A program for ROSS that prints what each of its random functions gives. */
#include <ross.h>

static void draw(void* state, tw_lp* lp) {
  tw_rng_stream* stream = &lp->rng[1];
  unsigned calls;
  double sums[14] = {0};
  for (int i = 0; i < 1000; ++i) {
    double* sum = sums;
    *sum++ += tw_rand_unif(stream);
    *sum++ += tw_rand_integer(stream, -5, 1000);
    *sum++ += tw_rand_ulong(stream, 3, ULONG_MAX - 1);
    *sum++ += tw_rand_binomial(stream, 9, 0.3);
    *sum++ += tw_rand_geometric(stream, 0.2);
    *sum++ += tw_rand_poisson(stream, 3.5);
    *sum++ += tw_rand_exponential(stream, 2.5);
    *sum++ += tw_rand_pareto(stream, 2.5, 3);
    *sum++ += tw_rand_gamma(stream, 0.5 * (1 + i % 5), 2);
    *sum++ += tw_rand_weibull(stream, 2, 1.5);
    *sum++ += tw_rand_normal01(stream, &calls);
    *sum++ += tw_rand_normal_sd(stream, 4, 2, &calls);
    *sum++ += tw_rand_lognormal(stream, 0.5, 0.25, &calls);
    *sum++ += tw_rand_reverse_unif(stream);
  }
  if (lp->gid != 2) return;
  for (int i = 0; i < 14; ++i) printf("DRAWS %.12g\n", sums[i]);
  printf("DRAWS %a after %lu\n", sums[0], stream->count);
}

static tw_peid rank_of(tw_lpid gid) { return 0; }

static tw_lptype types[] = {{draw, NULL, NULL, NULL, NULL, NULL, rank_of, 8}, {0}};

int main(int argc, char** argv) {
  tw_init(&argc, &argv);
  g_tw_nRNG_per_lp = 2;
  tw_define_lps(3, 8);
  for (int id = 0; id < 3; ++id) tw_lp_settype(id, types);
  tw_run();
  tw_end();
  return 0;
}
