/* LPs, their types, and the ranks that hold them. */
#ifndef TWSTUDY_ROSS_TYPES_H
#define TWSTUDY_ROSS_TYPES_H

#include <stddef.h>
#include <stdint.h>

/* Programs test these, to learn how ROSS was built. */
#define USE_RAND_TIEBREAKER
#define RAND_NORMAL
#define ROSS_NETWORK_mpi
#define ROSS_VERSION "twstudy"

#define NORETURN __attribute__((noreturn))
#define ROSS_MAX(a, b) ((a) > (b) ? (a) : (b))
#define ROSS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define TW_TRUE 1
#define TW_FALSE 0

typedef double tw_stime;
#define TW_STIME_CRT(time) (time)
#define TW_STIME_DBL(time) (time)
#define TW_STIME_ADD(a, b) ((a) + (b))
#define TW_STIME_CMP(a, b) (((a) > (b)) - ((a) < (b)))
#define TW_STIME_MAX DBL_MAX
#define MPI_TYPE_TW_STIME MPI_DOUBLE

typedef uint64_t tw_lpid;
typedef unsigned long tw_peid;
typedef unsigned long tw_kpid;
typedef unsigned long long tw_stat;
typedef uint64_t tw_clock;

typedef enum tw_synch_e {
  NO_SYNCH,
  SEQUENTIAL,
  CONSERVATIVE,
  OPTIMISTIC,
  OPTIMISTIC_DEBUG,
  OPTIMISTIC_REALTIME,
  SEQUENTIAL_ROLLBACK_CHECK
} tw_synch;

typedef enum tw_lp_map { LINEAR, ROUND_ROBIN, CUSTOM } tw_lp_map;

typedef struct tw_bf {
  unsigned c0 : 1, c1 : 1, c2 : 1, c3 : 1, c4 : 1, c5 : 1, c6 : 1, c7 : 1;
  unsigned c8 : 1, c9 : 1, c10 : 1, c11 : 1, c12 : 1, c13 : 1, c14 : 1, c15 : 1;
  unsigned c16 : 1, c17 : 1, c18 : 1, c19 : 1, c20 : 1, c21 : 1, c22 : 1, c23 : 1;
  unsigned c24 : 1, c25 : 1, c26 : 1, c27 : 1, c28 : 1, c29 : 1, c30 : 1, c31 : 1;
} tw_bf;

typedef struct tw_lp tw_lp;
typedef struct tw_pe tw_pe;
typedef struct tw_event tw_event;
typedef struct st_model_types st_model_types;

typedef void (*init_f)(void* state, tw_lp* lp);
typedef void (*event_f)(void* state, tw_bf* bits, void* message, tw_lp* lp);
typedef init_f pre_run_f, final_f;
typedef event_f revent_f, commit_f;
typedef tw_peid (*map_f)(tw_lpid gid);
typedef tw_lp* (*map_local_f)(tw_lpid gid);
typedef void (*map_custom_f)(void);
typedef tw_lpid (*tw_typemap_f)(tw_lpid gid);
typedef void (*pe_init_f)(tw_pe* pe);
typedef pe_init_f pe_gvt_f, pe_final_f;

typedef struct tw_lptype {
  init_f init;
  pre_run_f pre_run;
  event_f event;
  revent_f revent;
  commit_f commit;
  final_f final;
  map_f map;
  size_t state_sz;
} tw_lptype;

typedef struct tw_petype {
  pe_init_f pre_lp_init;
  pe_init_f post_lp_init;
  pe_gvt_f gvt; /* not offered */
  pe_final_f final;
} tw_petype;

typedef struct tw_rng_stream {
  uint32_t Cg[4];
  unsigned long count; /* of draws */
  double tw_normal_u1, tw_normal_u2;
  int tw_normal_flipflop;
} tw_rng_stream;

typedef struct tw_event_sig {
  tw_stime recv_ts;
  double priority;
} tw_event_sig;

struct tw_event {
  tw_stime recv_ts;
  tw_event_sig sig;
  tw_lpid dest_lpid;
  tw_lpid send_lp;
  void* data;

#ifdef TWSTUDY_REFUSE_WHEN_CALLED
  /* Only code that edits the queue uses these. They come last, so the runtime does without them. */
  tw_event *prev, *next, *caused_by_me;
  tw_lp *dest_lp, *src_lp;
  tw_peid send_pe;
  unsigned event_id;
  struct {
    unsigned char owner, remote, cancel_q;
  } state;
#endif
};

typedef struct tw_kp {
  tw_kpid id;
  tw_pe* pe;
  union { /* of its LPs' events, once the run is over */
    tw_stime last_time;
    tw_event_sig last_sig;
  };
} tw_kp;

/* What each event needs is at the end, and the LP's streams follow it. */
struct tw_lp {
  tw_kp* kp;
  st_model_types* model_types;
  size_t stream_count;
  tw_lpid id; /* on its rank */
  tw_lpid gid;
  tw_pe* pe;
  tw_lptype* type;
  void* cur_state;
  tw_rng_stream* rng;
};

/* A rank. */
struct tw_pe {
  tw_peid id;
  tw_petype type;
  tw_event* cur_event;
  tw_event* abort_event; /* tw_event_new never returns it */
  void *pq, *hash_t;     /* these and the next are only for calls that are not offered */
  unsigned avl_tree_size;
  tw_stime GVT;
  tw_event_sig GVT_sig;

  tw_event* (*new_event)(tw_lpid to, tw_stime delay, tw_lp* from, double priority);
  tw_stime now;
};

#endif
