/* A program for ROSS. Runners pass batons at whole times, so most events tie, and clerks keep a
 * tally. Its options choose where it keeps things, and what it does wrong. */
#include <inttypes.h>
#include <ross.h>

enum Mishap {
  none,
  forgets_field,
  forgets_draw,
  forgets_heap,
  forgets_global,
  saves_global,
  calls_error,
  calls_abort,
  errs_out_of_order,
  sends_to_nobody,
  sets_hook,
  skips_barrier
};

static unsigned lps = 24, heap, global, reverse = 1, urgent, talks, mishap;
static char notes[64];
static unsigned long passes, commits, last_hash;
static uint64_t total;
static FILE* diary;

typedef enum { baton, chit } Kind;

typedef struct {
  Kind kind;
  unsigned value;
  unsigned long old_hash;
} Message;

typedef struct {
  uint64_t hash;
  int laps;
  int* slots;
} Runner;

typedef struct {
  uint64_t hash;
} Clerk;

static const uint64_t factor = 0x9e3779b97f4a7c15, inverse = 0xf1de83e19937733d;

static tw_peid rank_of(tw_lpid gid) { return gid % tw_nnodes(); }
static tw_lpid type_of(tw_lpid gid) { return gid % 4 == 3; }
static tw_lp* local_lp(tw_lpid gid) { return g_tw_lp[gid / tw_nnodes()]; }

static void map_lps(void) {
  for (tw_kpid kp = 0; kp < g_tw_nkp; ++kp) tw_kp_onpe(kp, g_tw_pe);
  for (tw_lpid id = 0; id < g_tw_nlp; ++id) {
    tw_lp_onpe(id, g_tw_pe, id * tw_nnodes() + g_tw_mynode);
    tw_lp_onkp(g_tw_lp[id], g_tw_kp[id % g_tw_nkp]);
  }
}

static void send(tw_lp* lp, tw_lpid to, double delay, double priority, Kind kind, unsigned value) {
  tw_event* event = tw_event_new_user_prio(to, delay, lp, priority);
  *(Message*)tw_event_data(event) = (Message){kind, value, 0};
  tw_event_send(event);
}

static void start(Runner* runner, tw_lp* lp) {
  if (heap) runner->slots = calloc(4, sizeof(int));
  send(lp, lp->gid, 1, 0.5, baton, lp->gid);
}

static void start_another(Runner* runner, tw_lp* lp) { send(lp, lp->gid, 2, 1, baton, 7); }

static void run(Runner* runner, tw_bf* bits, Message* message, tw_lp* lp) {
  runner->hash = runner->hash * factor + message->value;
  ++runner->laps;
  if (heap) { /* the block moves, and does not move back */
    int* moved = memcpy(malloc(4 * sizeof(int)), runner->slots, 4 * sizeof(int));
    free(runner->slots);
    (runner->slots = moved)[message->value % 4] += 1;
  }
  if (global) ++passes;
  if (mishap == saves_global) {
    message->old_hash = last_hash;
    last_hash += runner->hash;
  }
  if (talks) tw_output(lp, "LP %d ran lap %d\n", (int)lp->gid, runner->laps);
  if (lp->gid == 5 && runner->laps == 9) {
    if (mishap == calls_error) tw_error(TW_LOC, "lap %d is one too many", runner->laps);
    if (mishap == calls_abort) MPI_Abort(MPI_COMM_WORLD, 3);
    if (mishap == sends_to_nobody) send(lp, 9999, 1, 1, baton, 0);
  }
  if (message->kind == chit) return;
  tw_lpid next = tw_rand_integer(&lp->rng[0], 0, lps - 1);
  next -= type_of(next);
  const long delay = tw_rand_integer(&lp->rng[1], 1, 3);
  send(lp, next, delay, delay == 2 ? 0.25 : 1, baton, runner->hash >> 40);
  if ((bits->c0 = runner->hash >> 62 == 0)) {
    send(lp, lp->gid, 0, urgent ? 0.125 : 1, chit, tw_rand_integer(&lp->rng[1], 0, 99));
    send(lp, lp->gid, 0, 1, chit, 1);
    send(lp, lp->gid | 3, 1, 1, chit, lp->gid);
  }
}

static void unrun(Runner* runner, tw_bf* bits, Message* message, tw_lp* lp) {
  runner->hash = (runner->hash - message->value) * inverse;
  if (mishap != forgets_field) --runner->laps;
  if (heap && mishap != forgets_heap) runner->slots[message->value % 4] -= 1;
  if (global && mishap != forgets_global) --passes;
  if (mishap == saves_global) last_hash = message->old_hash;
  if (message->kind == chit) return;
  tw_rand_reverse_unif(&lp->rng[0]);
  tw_rand_reverse_unif(&lp->rng[1]);
  if (bits->c0 && mishap != forgets_draw) tw_rand_reverse_unif(&lp->rng[1]);
}

static void commit(Runner* runner, tw_bf* bits, Message* message, tw_lp* lp) {
  ++commits;
  if (diary != NULL) fprintf(diary, "%d %u\n", (int)lp->gid, message->value);
}

static void finish(Runner* runner, tw_lp* lp) {
  total += runner->hash + runner->laps + (heap ? 1000 * runner->slots[1] : 0);
}

/* With errs_out_of_order, each clerk hands a numbered chit to the one on the next rank, and a chit
 * of its own checks for it. That only fails if it runs too early. */
static void open_desk(Clerk* clerk, tw_lp* lp) {
  if (mishap == errs_out_of_order) send(lp, lp->gid, 1.5, 1, baton, 0);
}

static void tally(Clerk* clerk, tw_bf* bits, Message* message, tw_lp* lp) {
  if (mishap != errs_out_of_order) {
    clerk->hash = clerk->hash * factor + message->value;
  } else if (message->kind == baton) {
    if (clerk->hash != message->value) tw_error(TW_LOC, "a chit is late");
    send(lp, (lp->gid + 4) % lps, 0.25, 1, chit, 1000);
    send(lp, lp->gid, 0.5, 1, baton, message->value + 1);
  } else {
    clerk->hash += message->value == 1000;
  }
}

static void untally(Clerk* clerk, tw_bf* bits, Message* message, tw_lp* lp) {
  clerk->hash = mishap != errs_out_of_order
                    ? (clerk->hash - message->value) * inverse
                    : clerk->hash - (message->kind == chit && message->value == 1000);
}

static void close_desk(Clerk* clerk, tw_lp* lp) { total += clerk->hash; }

static void hook(tw_pe* pe, bool is_past_end) {}

static tw_lptype types[] = {{(init_f)start, (pre_run_f)start_another, (event_f)run, (revent_f)unrun,
                             (commit_f)commit, (final_f)finish, rank_of, sizeof(Runner)},
                            {(init_f)open_desk, NULL, (event_f)tally, (revent_f)untally, NULL,
                             (final_f)close_desk, rank_of, sizeof(Clerk)},
                            {0}};

static const tw_optdef options[] = {
    TWOPT_GROUP("Relay"),
    TWOPT_UINT("lps", lps, "a multiple of 4, and of the ranks"),
    TWOPT_UINT("heap", heap, "whether states have a block"),
    TWOPT_UINT("global", global, "whether handlers count in a global"),
    TWOPT_UINT("reverse", reverse, "whether it has reverse handlers"),
    TWOPT_UINT("urgent", urgent, "whether a chit has a lower priority than its cause"),
    TWOPT_UINT("talks", talks, "whether handlers print, and keep a diary"),
    TWOPT_CHAR("notes", notes, "a file with a number to add to the total"),
    TWOPT_UINT("mishap", mishap, "one of enum Mishap"),
    TWOPT_END()};

int main(int argc, char** argv) {
  g_tw_ts_end = 200;
  tw_opt_add(options);
  tw_init(&argc, &argv);
  g_tw_lookahead = 0.25;
  g_tw_nRNG_per_lp = 2;
  g_tw_mapping = CUSTOM;
  g_tw_custom_initial_mapping = map_lps;
  g_tw_custom_lp_global_to_local_map = local_lp;
  g_tw_lp_types = types;
  g_tw_lp_typemap = type_of;
  if (!reverse) types[0].revent = types[1].revent = NULL;
  if (mishap == sets_hook) g_tw_gvt_hook = hook;
  if (mishap == skips_barrier && g_tw_mynode == 1) MPI_Barrier(MPI_COMM_WORLD);
  tw_define_lps(lps / tw_nnodes(), sizeof(Message));
  tw_lp_setup_types();
  if (talks) {
    char name[32];
    sprintf(name, "diary-%d.txt", (int)g_tw_mynode);
    diary = fopen(name, "a");
  }
  if (*notes != '\0' && tw_ismaster()) {
    FILE* file = fopen(notes, "r");
    if (file == NULL || fscanf(file, "%" SCNu64, &total) != 1) tw_error(TW_LOC, "no notes");
  }
  if (tw_ismaster()) printf("The relay starts\n");
  tw_run();

  uint64_t own[] = {total, passes, commits}, all[3];
  MPI_Reduce(own, all, 3, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
  if (tw_ismaster())
    printf("RELAY %" PRIx64 " passes %d commits %d\n", all[0], (int)all[1], (int)all[2]);
  tw_end();
  return 0;
}
