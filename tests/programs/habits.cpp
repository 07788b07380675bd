// A program for ROSS that keeps and writes things in unusual ways. LP 0 sends a token to LP 1 at
// each whole time, and LP 1 spends one at each half. If that runs too early, an assertion fails.
#include <fcntl.h>
#include <ross.h>
#include <sys/mman.h>

#include <cassert>
#include <fstream>
#include <string>
#include <vector>

namespace {

enum Kind { mint, token, spend };

struct Account {
  virtual ~Account() = default;
  int tokens = 0;
};

struct Audited : Account {
  int audits = 0;  // in the padding of its base
};

struct State {
  Account* account;
  std::vector<bool>* marks;
  int* mapped;
};

unsigned forgets;
int receipts;
FILE* early;
int32_t late_seed[] = {1, 2, 3, 4};

tw_peid rank_of(tw_lpid gid) { return gid / g_tw_nlp; }

void send(tw_lp* lp, tw_lpid to, double delay, Kind kind) {
  tw_event* event = tw_event_new(to, delay, lp);
  *static_cast<Kind*>(tw_event_data(event)) = kind;
  tw_event_send(event);
}

void start(State* state, tw_lp* lp) {
  void* page = mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *state = {new Audited, new std::vector<bool>, static_cast<int*>(page)};
  lp->gid == 0 ? send(lp, 0, 1, mint) : send(lp, 1, 1.5, spend);
  if (lp->gid == 0) return;
  receipts = open("receipts.txt", O_WRONLY | O_CREAT | O_TRUNC, 0666);
  early = fopen("early.txt", "w");
}

void write_down(int count) {
  std::ofstream("stream.txt", std::ios::app) << count << '\n';
  dprintf(receipts, "%d\n", count);
  dprintf(STDOUT_FILENO, "SPENT %d\n", count);
  FILE* last = fopen("last.txt", "w");
  fprintf(last, "%*d\n", 99 - count, count);
  fclose(last);
  if (count < 9) fprintf(early, "%d\n", count);
  if (count == 9) fclose(early);
}

void forward(State* state, tw_bf*, Kind* kind, tw_lp* lp) {
  if (*kind == mint) return send(lp, 1, 0.25, token), send(lp, 0, 1, mint);
  if (*kind == token) return void(++state->account->tokens);
  const std::string with_destructor(40, ' ');
  try {
    assert(state->account->tokens > 0);
  } catch (...) {
  }
  --state->account->tokens;
  ++static_cast<Audited*>(state->account)->audits;
  state->marks->push_back(true);
  write_down(++*state->mapped);
  send(lp, 1, 1, spend);
}

void reverse(State* state, tw_bf*, Kind* kind, tw_lp*) {
  if (*kind == token) --state->account->tokens;
  if (*kind != spend) return;
  ++state->account->tokens;
  if (forgets == 0) --static_cast<Audited*>(state->account)->audits;
  state->marks->pop_back();
  --*state->mapped;
}

void finish(State* state, tw_lp* lp) {
  if (lp->gid == 1) printf("HABITS %d %.6f\n", *state->mapped, tw_rand_unif(lp->rng));
}

tw_lptype types[] = {{(init_f)start, nullptr, (event_f)forward, (revent_f)reverse, nullptr,
                      (final_f)finish, rank_of, sizeof(State)},
                     {}};

const tw_optdef options[] = {TWOPT_UINT("forgets", forgets, "whether the audits stay"),
                             TWOPT_END()};

}  // namespace

int main(int argc, char** argv) {
  g_tw_ts_end = 50;
  tw_opt_add(options);
  tw_init(&argc, &argv);
  g_tw_rng_seed = late_seed;  // too late to count
  tw_define_lps(2 / tw_nnodes(), sizeof(Kind));
  for (tw_lpid id = 0; id < g_tw_nlp; ++id) tw_lp_settype(id, types);
  tw_run();
  tw_end();
}
