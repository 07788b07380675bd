/* The parts of ROSS that twstudy refuses. To use one is an error of the compiler's. With
 * TWSTUDY_REFUSE_WHEN_CALLED it is one at run time, for a library that has such calls in code which
 * the program does not run. */
#ifndef TWSTUDY_ROSS_NOT_OFFERED_H
#define TWSTUDY_ROSS_NOT_OFFERED_H

#include <stdbool.h>

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

void twstudy_refuse(const char* name, const char* part) NORETURN;

#ifdef TWSTUDY_REFUSE_WHEN_CALLED
#define TWSTUDY_NOT_OFFERED(part, result, name, parameters) \
  static inline result name parameters { twstudy_refuse(#name, part); }
#else
#define TWSTUDY_NOT_OFFERED(part, result, name, parameters) \
  result name parameters __attribute__((error("twstudy does not offer " #name ", which " part)));
#endif

#pragma GCC system_header

/* tw_run refuses a program that has set the hook. */
extern void (*g_tw_gvt_hook)(tw_pe* pe, bool is_past_end);
extern unsigned g_tw_gvt_done;
#define TWSTUDY_GVT_HOOK(name, parameters) \
  TWSTUDY_NOT_OFFERED("is for a GVT hook", void, name, parameters)
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_at, (tw_stime time))
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_at_event_sig, (tw_event_sig time))
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_every, (int rounds))
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_when_model_calls, (void))
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_now, (tw_lp * lp))
TWSTUDY_GVT_HOOK(tw_trigger_gvt_hook_now_rev, (tw_lp * lp))

#define TWSTUDY_QUEUE(result, name, parameters) \
  TWSTUDY_NOT_OFFERED("reads or edits the queue of events", result, name, parameters)
TWSTUDY_QUEUE(tw_event*, tw_pq_dequeue, (void* queue))
TWSTUDY_QUEUE(void, tw_pq_enqueue, (void* queue, tw_event* event))
TWSTUDY_QUEUE(void, tw_pq_delete_any, (void* queue, tw_event* event))
TWSTUDY_QUEUE(tw_stime, tw_pq_minimum, (void* queue))
TWSTUDY_QUEUE(unsigned, tw_pq_get_size, (void* queue))
TWSTUDY_QUEUE(void, tw_hash_insert, (void* table, tw_event* event, long pe))
TWSTUDY_QUEUE(tw_event*, tw_hash_remove, (void* table, tw_event* event, long pe))
TWSTUDY_QUEUE(void, tw_event_free, (tw_pe * pe, tw_event* event))
TWSTUDY_QUEUE(void, tw_scheduler_rollback_and_cancel_events_pe, (tw_pe * pe))
TWSTUDY_QUEUE(tw_event*, tw_timer_init, (tw_lp * lp, tw_stime time))
TWSTUDY_QUEUE(void, tw_timer_reset, (tw_lp * lp, tw_event** event, tw_stime time))
TWSTUDY_QUEUE(void, tw_timer_cancel, (tw_lp * lp, tw_event** event))

#define TWSTUDY_DELTA(result, name)                                                         \
  TWSTUDY_NOT_OFFERED("is for delta encoding; remove it, and use --mode iss", result, name, \
                      (tw_lp * lp, size_t bytes))
TWSTUDY_DELTA(void, tw_snapshot)
TWSTUDY_DELTA(long, tw_snapshot_delta)
TWSTUDY_DELTA(void, tw_snapshot_restore)

#define TWSTUDY_RIO(name, parameters) \
  TWSTUDY_NOT_OFFERED("is for RIO's checkpoints", void, name, parameters)
TWSTUDY_RIO(io_init, (void))
TWSTUDY_RIO(io_register_model_version, (const char* version))
TWSTUDY_RIO(io_load_checkpoint, (const char* name, int when))
TWSTUDY_RIO(io_store_checkpoint, (const char* name, int file))

#ifdef __cplusplus
}
#endif
#endif
