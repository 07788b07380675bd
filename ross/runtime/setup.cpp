// From tw_init to tw_end.
#include <algorithm>
#include <array>

#include "ross/runtime/runtime.hpp"
#include "twstudy/detail/lcg.hpp"

// NOLINTBEGIN(readability-identifier-naming): ROSS has fixed these names
tw_synch g_tw_synchronization_protocol = NO_SYNCH;
double g_tw_ts_end = 100'000, g_tw_lookahead = 0.005;
size_t g_tw_msg_sz;
unsigned g_tw_sim_started;

MPI_Comm MPI_COMM_ROSS = MPI_COMM_WORLD;
tw_pe* g_tw_pe;
tw_peid g_tw_mynode, g_tw_masternode, g_tw_npe = 1;

tw_lp** g_tw_lp;
tw_kp** g_tw_kp;
tw_lpid g_tw_nlp, g_tw_total_lps, g_tw_lp_offset;
tw_kpid g_tw_nkp = 1;
tw_lptype* g_tw_lp_types;
tw_typemap_f g_tw_lp_typemap = map_onetype;
tw_lp_map g_tw_mapping = LINEAR;
map_custom_f g_tw_custom_initial_mapping;
map_local_f g_tw_custom_lp_global_to_local_map;

tw_seed g_tw_rng_seed, g_tw_core_rng_seed;
unsigned g_tw_nRNG_per_lp = 1, g_tw_nRNG_core_per_lp = 1;
tw_lpid g_tw_rng_default = 1;

unsigned long long g_tw_clock_rate = 1'000'000'000, g_tw_max_opt_lookahead = ULLONG_MAX;
unsigned g_tw_events_per_pe = 2048, g_tw_events_per_pe_extra, g_tw_mblock = 16;
unsigned g_tw_gvt_interval = 16, g_tw_gvt_threshold = 1000, g_tw_memory_nqueues, g_tw_gvt_done;
[[gnu::weak]] unsigned nkp_per_pe = 16;
void (*g_tw_gvt_hook)(tw_pe*, bool);
st_model_types* g_st_model_types;
int g_st_ev_trace, g_st_model_stats, g_st_engine_stats, g_st_use_analysis_lps;
// NOLINTEND(readability-identifier-naming)

namespace tw::ross {

std::array<uint32_t, 4> first_seed = detail::lcg::base_seed;

namespace {

using Seed = std::array<int32_t, 4>;

Seed given_seed, given_hidden_seed;
std::array<uint32_t, 4> hidden_seed{55555555, 66666666, 77777777, 88888888};
unsigned given_synch;
double ignored_option;
char* args_file;
int ranks_in_ross = 1;
tw_lpid defined_lps;  // a mapping may change g_tw_nlp

// clang-format off
const tw_optdef kernel_options[] = {
    TWOPT_GROUP("Options of ROSS"),
    TWOPT_UINT("synch", given_synch, "without --mode, 1 is mode seq, 2 conservative, and 3 the default"),
    TWOPT_UINT("nkp", nkp_per_pe, nullptr),
    TWOPT_DOUBLE("end", g_tw_ts_end, "simulate the events before this time"),
    TWOPT_DOUBLE("cons-lookahead", g_tw_lookahead, "the least delay, for mode conservative"),
    TWOPT_UINT("rng-seed1", given_seed[0], "the first of four seeds, up to --rng-seed4"),
    TWOPT_UINT("rng-seed2", given_seed[1], nullptr),
    TWOPT_UINT("rng-seed3", given_seed[2], nullptr),
    TWOPT_UINT("rng-seed4", given_seed[3], nullptr),
    TWOPT_UINT("core-rng-seed1", given_hidden_seed[0], "the same, for the order of ties"),
    TWOPT_UINT("core-rng-seed2", given_hidden_seed[1], nullptr),
    TWOPT_UINT("core-rng-seed3", given_hidden_seed[2], nullptr),
    TWOPT_UINT("core-rng-seed4", given_hidden_seed[3], nullptr),
    TWOPT_ARGSFILE("args-file", args_file, "read more options from a file"),
    TWOPT_UINT("batch", g_tw_mblock, nullptr),
    TWOPT_UINT("extramem", g_tw_events_per_pe_extra, nullptr),
    TWOPT_UINT("gvt-interval", g_tw_gvt_interval, nullptr),
    TWOPT_ULONGLONG("max-opt-lookahead", g_tw_max_opt_lookahead, nullptr),
    TWOPT_ULONGLONG("clock-rate", g_tw_clock_rate, nullptr),
    TWOPT_UINT("engine-stats", g_st_engine_stats, nullptr),
    TWOPT_UINT("model-stats", g_st_model_stats, nullptr),
    TWOPT_UINT("event-trace", g_st_ev_trace, nullptr),
    TWOPT_END()};
// clang-format on

void add_kernel_options() {
  tw_opt_add(kernel_options);
  for (const char* name :
       {"read-buffer", "send-buffer", "buddy-size", "lz4-knob", "avl-size", "report-interval"})
    tw_opt_add(std::array<tw_optdef, 2>{{TWOPT_DOUBLE(name, ignored_option, nullptr)}}.data());
}

void take_seed(const char* option, Seed& given, tw_seed& seed, std::array<uint32_t, 4>& kept) {
  const auto missing = std::ranges::count(given, 0);
  if (missing == 0) seed = given.data();
  if (seed != nullptr) std::copy_n(seed, 4, kept.begin());
  if (missing % 4 != 0)
    rank->refuse_argument(
        text_of("a seed has four parts; give all of --%s1 to --%s4", option, option));
}

template <class T>
T* make(size_t bytes, Rank::Use use = Rank::Use::runtime) {
  void* const block = rank->allocate_for(use, bytes, 16);
  if (block == nullptr) throw std::bad_alloc();
  return static_cast<T*>(block);
}

tw_lp& lp_at(tw_lpid id, const char* call) {
  if (id < defined_lps && g_tw_lp[id] != nullptr) return *g_tw_lp[id];
  fail(text_of("came to %s without an LP at its place %" PRIu64 "; check its mapping", call, id));
}

void map_in_order() {
  const bool is_linear = g_tw_mapping == LINEAR;
  if (is_linear) g_tw_lp_offset = g_tw_mynode * g_tw_nlp;
  const tw_lpid each = (g_tw_nlp + g_tw_nkp - 1) / g_tw_nkp;
  for (tw_kpid kp = 0; kp < g_tw_nkp; ++kp) twstudy_add_kp(kp);
  for (tw_lpid id = 0; id < g_tw_nlp; ++id) {
    twstudy_add_lp(id, is_linear ? g_tw_lp_offset + id : id * tw_nnodes() + g_tw_mynode);
    g_tw_lp[id]->kp = g_tw_kp[is_linear ? id / each : id % g_tw_nkp];
  }
}

void refuse_hooks() {
  if (g_tw_gvt_hook != nullptr)
    fail("has set g_tw_gvt_hook, and twstudy does not offer a GVT hook");
  if (g_tw_pe->type.gvt != nullptr)
    fail("has a `gvt` function in its tw_petype, and twstudy does not offer a GVT hook");
}

void call_all(Rank::Doing doing, init_f tw_lptype::*handler) {
  for (tw_lp* const lp : std::span(g_tw_lp, g_tw_nlp)) {
    if (lp->type->*handler != nullptr) rank->call(doing, lp->type->*handler, *lp);
  }
}

void call_pe(pe_init_f handler) {
  if (handler != nullptr) handler(g_tw_pe);
}

Definition definition() {
  return {{g_tw_lp, g_tw_nlp},
          g_tw_msg_sz,
          g_tw_ts_end = rank->end.value_or(g_tw_ts_end),
          g_tw_lookahead,
          static_cast<tw_synch>(given_synch),
          hidden_seed,
          static_cast<uint32_t>(g_tw_nRNG_per_lp * g_tw_total_lps),
          g_tw_nRNG_core_per_lp};
}

}  // namespace
}  // namespace tw::ross

using namespace tw::ross;

void tw_comm_set(MPI_Comm ranks) { MPI_COMM_ROSS = ranks; }
unsigned tw_nnodes() { return ranks_in_ross; }
void tw_net_barrier() { MPI_Barrier(MPI_COMM_ROSS); }
tw_lpid map_onetype(tw_lpid) { return 0; }

void tw_init(int* argc, char*** argv) {
  MPI_Init(argc, argv);
  int number = 0;
  MPI_Comm_rank(MPI_COMM_ROSS, &number);
  MPI_Comm_size(MPI_COMM_ROSS, &ranks_in_ross);
  g_tw_pe->id = g_tw_mynode = number;
  add_kernel_options();
  tw_opt_parse(argc, argv);
  if (g_st_engine_stats != 0 || g_st_model_stats != 0 || g_st_ev_trace != 0) {
    rank->refuse_argument(
        "twstudy does not offer --engine-stats, --model-stats or --event-trace; use its --profile");
  }
  if (given_synch > SEQUENTIAL_ROLLBACK_CHECK) rank->refuse_argument("--synch must be from 1 to 6");
  take_seed("rng-seed", given_seed, g_tw_rng_seed, first_seed);
  take_seed("core-rng-seed", given_hidden_seed, g_tw_core_rng_seed, hidden_seed);
  g_tw_synchronization_protocol = rank->protocol;
  g_tw_ts_end = rank->end.value_or(g_tw_ts_end);
  open_statistics();
}

void tw_define_lps(tw_lpid count, size_t message_bytes, ...) {
  if (g_tw_synchronization_protocol == NO_SYNCH) fail("called tw_define_lps before tw_init");
  if (count >= UINT32_MAX) fail(text_of("defined %" PRIu64 " LPs; check its arguments", count));
  defined_lps = g_tw_nlp = count;
  MPI_Allreduce(&g_tw_nlp, &g_tw_total_lps, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
  g_tw_msg_sz = message_bytes;
  if (g_tw_nkp <= 1) g_tw_nkp = std::max(1U, nkp_per_pe);
  g_tw_kp = make<tw_kp*>(g_tw_nkp * sizeof(void*));
  g_tw_lp = make<tw_lp*>(count * sizeof(void*));
  if (g_tw_mapping == CUSTOM && g_tw_custom_initial_mapping == nullptr)
    fail("has a CUSTOM mapping, and no g_tw_custom_initial_mapping");
  g_tw_mapping == CUSTOM ? g_tw_custom_initial_mapping() : map_in_order();
  for (tw_lpid id = 0; id < g_tw_nlp && g_tw_rng_default != 0; ++id)
    tw_rand_init_streams(&lp_at(id, "the end of tw_define_lps"), g_tw_nRNG_per_lp);
}

void twstudy_add_kp(tw_kpid id) {
  if (id >= g_tw_nkp) fail(text_of("called tw_kp_onpe for KP %lu of %lu", id, g_tw_nkp));
  *(g_tw_kp[id] = make<tw_kp>(sizeof(tw_kp))) = {id, g_tw_pe, {}};
}

void twstudy_add_lp(tw_lpid id, tw_lpid gid) {
  if (id >= defined_lps || g_tw_lp[id] != nullptr)
    fail(text_of("called tw_lp_onpe for the place %" PRIu64 ", which is taken or past g_tw_nlp",
                 id));
  tw_lp& lp =
      *(g_tw_lp[id] = make<tw_lp>(sizeof(tw_lp) + g_tw_nRNG_per_lp * sizeof(tw_rng_stream)));
  lp.id = id;
  lp.gid = gid;
  lp.pe = g_tw_pe;
  lp.stream_count = g_tw_nRNG_per_lp;
  lp.rng = reinterpret_cast<tw_rng_stream*>(&lp + 1);
}

void tw_rand_init_streams(tw_lp* lp, unsigned count, ...) {
  if (count > lp->stream_count) lp->rng = make<tw_rng_stream>(count * sizeof(tw_rng_stream));
  lp->stream_count = count;
  for (unsigned i = 0; i < count; ++i)
    tw_rand_initial_seed(&lp->rng[i], lp->gid * g_tw_nRNG_per_lp + i);
}

void tw_lp_onkp(tw_lp* lp, tw_kp* kp) { lp->kp = kp; }
void tw_lp_settype(tw_lpid id, tw_lptype* type) { lp_at(id, "tw_lp_settype").type = type; }

void tw_lp_setup_types() {
  if (g_tw_lp_types == nullptr) fail("called tw_lp_setup_types before it set g_tw_lp_types");
  for (tw_lpid id = 0; id < g_tw_nlp; ++id)
    tw_lp_settype(id, &g_tw_lp_types[g_tw_lp_typemap(lp_at(id, "tw_lp_setup_types").gid)]);
}

tw_lp* tw_getlocal_lp(tw_lpid gid) {
  if (g_tw_mapping == CUSTOM) return g_tw_custom_lp_global_to_local_map(gid);
  return &lp_at(g_tw_mapping == LINEAR ? gid - g_tw_lp_offset : gid / tw_nnodes(),
                "tw_getlocal_lp");
}

void tw_run() {
  if (g_tw_sim_started != 0) fail("called tw_run again, and twstudy does not offer a second run");
  refuse_hooks();
  for (tw_lpid id = 0; id < g_tw_nlp; ++id) {
    tw_lp& lp = lp_at(id, "tw_run");
    if (lp.type == nullptr || lp.kp == nullptr)
      fail(text_of("gave LP %" PRIu64 " no %s", lp.gid, lp.type == nullptr ? "type" : "KP"));
    if (lp.cur_state == nullptr) lp.cur_state = make<void>(lp.type->state_sz, Rank::Use::state);
  }
  rank->define(definition());
  call_pe(g_tw_pe->type.pre_lp_init);
  call_all(Rank::Doing::init, &tw_lptype::init);
  call_pe(g_tw_pe->type.post_lp_init);
  tw_net_barrier();
  call_all(Rank::Doing::init, &tw_lptype::pre_run);
  refuse_hooks();
  rank->define(definition());  // `init` may have changed the end, or the lookahead
  g_tw_sim_started = 1;

  const Totals totals = rank->run();
  g_tw_gvt_done = static_cast<unsigned>(totals.gvt_rounds);
  const bool is_sequential = g_tw_synchronization_protocol == SEQUENTIAL;
  if (!is_sequential) call_pe(g_tw_pe->type.final);
  call_all(Rank::Doing::final, &tw_lptype::final);
  tw_net_barrier();
  if (tw_ismaster()) print_statistics(totals);
  if (is_sequential) call_pe(g_tw_pe->type.final);
}

void tw_end() { MPI_Finalize(); }
