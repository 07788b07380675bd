/* What handlers call. */
#ifndef TWSTUDY_ROSS_EVENTS_H
#define TWSTUDY_ROSS_EVENTS_H

#include <stdio.h>

#include "types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Of events at one time, that with the lower priority runs first. A priority is from 0 to 1. */
static inline tw_event* tw_event_new_user_prio(tw_lpid to, tw_stime delay, tw_lp* from,
                                               double priority) {
  return from->pe->new_event(to, delay, from, priority);
}
static inline tw_event* tw_event_new(tw_lpid to, tw_stime delay, tw_lp* from) {
  return from->pe->new_event(to, delay, from, 1);
}
static inline void* tw_event_data(tw_event* event) { return event->data; }
void tw_event_send(tw_event* event);

static inline void* tw_getstate(tw_lp* lp) { return lp->cur_state; }
static inline tw_stime tw_now(const tw_lp* lp) { return lp->pe->now; }
static inline tw_event_sig tw_now_sig(const tw_lp* lp) { return lp->pe->cur_event->sig; }

static inline int tw_event_sig_compare_ptr(const tw_event_sig* a, const tw_event_sig* b) {
  return a->recv_ts != b->recv_ts ? TW_STIME_CMP(a->recv_ts, b->recv_ts)
                                  : TW_STIME_CMP(a->priority, b->priority);
}
static inline void tw_copy_event_sig(tw_event_sig* to, const tw_event_sig* from) { *to = *from; }

/* As tw_error, it ends the run unless its event is rolled back. */
void tw_lp_suspend(tw_lp* lp, int reverses, int number) NORETURN;

#define TW_LOC __FILE__, __LINE__
void tw_error(const char* file, int line, const char* format, ...) NORETURN;
void tw_warning(const char* file, int line, const char* format, ...);
void tw_printf(const char* file, int line, const char* format, ...);
int tw_output(tw_lp* lp, const char* format, ...);
void tw_fprint_binary_array(FILE* file, const char* prefix, const void* bytes, size_t count);
void* tw_calloc(const char* file, int line, const char* purpose, size_t size, size_t count);

#ifdef __cplusplus
}
#endif
#endif
