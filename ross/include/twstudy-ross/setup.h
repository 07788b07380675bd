/* What main calls, and the variables that it sets. Each rank has its own. */
#ifndef TWSTUDY_ROSS_SETUP_H
#define TWSTUDY_ROSS_SETUP_H

#include <stdbool.h>
#include <stdio.h>
#include <sys/time.h>

#include "../mpi.h"
#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

void tw_init(int* argc, char*** argv);
void tw_define_lps(tw_lpid count, size_t message_bytes, ...);
void tw_lp_settype(tw_lpid id, tw_lptype* type);
void tw_lp_setup_types(void);
void tw_run(void);
void tw_end(void);

extern tw_synch g_tw_synchronization_protocol;
extern double g_tw_ts_end, g_tw_lookahead;
extern size_t g_tw_msg_sz;
extern unsigned g_tw_sim_started;
extern FILE* g_tw_csv;

/* Ranks. */
extern MPI_Comm MPI_COMM_ROSS;
extern tw_pe* g_tw_pe;
extern tw_peid g_tw_mynode, g_tw_masternode, g_tw_npe;
void tw_comm_set(MPI_Comm ranks);
unsigned tw_nnodes(void);
void tw_net_barrier(void);
static inline int tw_ismaster(void) { return g_tw_mynode == g_tw_masternode; }
#define tw_getpe(id) ((void)(id), g_tw_pe)
static inline tw_pe* tw_pe_next(tw_pe* last) { return last ? (tw_pe*)0 : g_tw_pe; }

/* LPs and KPs. */
extern tw_lp** g_tw_lp;
extern tw_kp** g_tw_kp;
extern tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
extern tw_kpid g_tw_nkp;
extern tw_lptype* g_tw_lp_types;
extern tw_typemap_f g_tw_lp_typemap;
extern tw_lp_map g_tw_mapping;
extern map_custom_f g_tw_custom_initial_mapping;
extern map_local_f g_tw_custom_lp_global_to_local_map;
tw_lpid map_onetype(tw_lpid gid);
tw_lp* tw_getlocal_lp(tw_lpid gid);
static inline tw_lp* tw_getlp(tw_lpid id) { return g_tw_lp[id]; }
static inline tw_kp* tw_getkp(tw_kpid id) { return g_tw_kp[id]; }
void tw_lp_onkp(tw_lp* lp, tw_kp* kp);

/* A rank has one PE. These ignore theirs, so that g_tw_pe[0] of ROSS before 7.1 will do too. */
void twstudy_add_lp(tw_lpid id, tw_lpid gid);
void twstudy_add_kp(tw_kpid id);
#define tw_lp_onpe(id, pe, gid) ((void)(pe), twstudy_add_lp(id, gid))
#define tw_kp_onpe(id, pe) ((void)(pe), twstudy_add_kp(id))
#define tw_pe_settype(...) ((void)(g_tw_pe->type = *(__VA_ARGS__)))

/* The wall clock. It ticks g_tw_clock_rate times a second. */
typedef struct timeval tw_wtime;
extern unsigned long long g_tw_clock_rate;
tw_clock tw_clock_read(void);
static inline void tw_wall_now(tw_wtime* time) { gettimeofday(time, NULL); }
static inline double tw_wall_to_double(const tw_wtime* time) {
  return (double)time->tv_sec + (double)time->tv_usec / 1e6;
}
void tw_wall_sub(tw_wtime* difference, const tw_wtime* later, const tw_wtime* earlier);

/* These tune ROSS's own engine. A program may set them, which has no effect. */
extern unsigned g_tw_events_per_pe, g_tw_events_per_pe_extra, g_tw_mblock, g_tw_gvt_interval;
extern unsigned g_tw_gvt_threshold, g_tw_memory_nqueues, nkp_per_pe;
extern unsigned long long g_tw_max_opt_lookahead;

/* Nor has it any to describe LPs for ROSS's instrumentation, or for its check of reverse code. */
typedef void (*ev_trace_f)(void* message, tw_lp* lp, char* buffer, int* collects);
typedef void (*model_stat_f)(void* state, tw_lp* lp, char* buffer);
typedef void (*sample_event_f)(void* state, tw_bf* bits, tw_lp* lp, void* sample);
typedef sample_event_f sample_revent_f;
struct st_model_types {
  ev_trace_f ev_trace;
  size_t ev_sz;
  model_stat_f model_stat_fn;
  size_t mstat_sz;
  sample_event_f sample_event_fn;
  sample_revent_f sample_revent_fn;
  size_t sample_struct_sz;
};
extern st_model_types* g_st_model_types;
extern int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;
static inline void st_model_settype(tw_lpid id, st_model_types* types) {
  g_tw_lp[id]->model_types = types;
}

typedef void (*save_checkpoint_state_f)(void* copy, const void* state);
typedef void (*clean_checkpoint_state_f)(void* copy);
typedef bool (*check_states_f)(void* state, const void* copy);
typedef void (*print_lpstate_f)(FILE* file, const char* prefix, void* state);
typedef print_lpstate_f print_checkpoint_state_f;
typedef void (*print_event_f)(FILE* file, const char* prefix, void* state, void* message);
typedef struct crv_checkpointer {
  tw_lptype* lptype;
  size_t sz_storage;
  save_checkpoint_state_f save_lp;
  clean_checkpoint_state_f clean_lp;
  check_states_f check_lps;
  print_lpstate_f print_lp;
  print_checkpoint_state_f print_checkpoint;
  print_event_f print_event;
} crv_checkpointer;
static inline void crv_add_custom_state_checkpoint(crv_checkpointer* unused) { (void)unused; }

#ifdef __cplusplus
}
#endif
#endif
