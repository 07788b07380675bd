// A traced module is compiled with -fsanitize=thread, which calls a hook before each load and
// store, and with -fsanitize-coverage, which calls one as each basic block begins. It is linked
// with this file in place of the sanitizer's runtime.
//
// This file is not instrumented. It must use no template or inline function that the rest of the
// module uses too, since the linker could pick the instrumented copy.
#include <cstddef>
#include <cstdint>

#include "sim/module/tracer.hpp"

namespace {

using tw::Access;

// The hooks have no argument to carry it.
constinit tw::Tracer tracer{};

[[gnu::always_inline]] inline void add(const volatile void* address, Access::Kind kind) {
  tracer.add(reinterpret_cast<std::uintptr_t>(address), kind);
}

[[gnu::always_inline]] inline void access(const volatile void* address, std::size_t bytes,
                                          bool store) {
  tracer.access(reinterpret_cast<std::uintptr_t>(address), bytes, store);
}

/// An aligned access of up to 8 bytes lies in one piece.
template <std::size_t Bytes>
[[gnu::always_inline]] inline void aligned(const void* address, bool store) {
  Bytes <= 8 ? add(address, store ? Access::store : Access::load) : access(address, Bytes, store);
}

}  // namespace

#define TW_HOOK [[gnu::section(TWSTUDY_HOOKS_SECTION)]]
#define TW_STAND_IN [[gnu::section(TWSTUDY_STAND_INS_SECTION)]]

// The compiler and the linker fix these names.
// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses,readability-identifier-naming)
extern "C" {

tw::Tracer* twstudy_tracer() { return &tracer; }

[[gnu::section(TWSTUDY_BLOCK_HOOK_SECTION)]] void __sanitizer_cov_trace_pc() {
  tracer.enter(reinterpret_cast<std::uintptr_t>(__builtin_return_address(0)));
}

TW_HOOK void tw_hook_prefetch(std::uintptr_t address) { tracer.add(address, Access::prefetch); }
TW_HOOK void tw_hook_phase(tw::Phase phase) { tracer.enter(phase); }

void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __tsan_ignore_thread_begin() {}
void __tsan_ignore_thread_end() {}
void __tsan_atomic_thread_fence(int) {}
void __tsan_atomic_signal_fence(int) {}
TW_HOOK void __tsan_vptr_read(void** address) { add(address, Access::load); }
TW_HOOK void __tsan_vptr_update(void** address, void*) { add(address, Access::store); }
TW_HOOK void __tsan_read_range(void* address, std::size_t bytes) { access(address, bytes, false); }
TW_HOOK void __tsan_write_range(void* address, std::size_t bytes) { access(address, bytes, true); }

#define TW_ACCESS_HOOKS(N)                                                            \
  TW_HOOK void __tsan_read##N(void* address) { aligned<N>(address, false); }          \
  TW_HOOK void __tsan_write##N(void* address) { aligned<N>(address, true); }          \
  TW_HOOK void __tsan_unaligned_read##N(void* address) { access(address, N, false); } \
  TW_HOOK void __tsan_unaligned_write##N(void* address) { access(address, N, true); }

TW_ACCESS_HOOKS(1)
TW_ACCESS_HOOKS(2)
TW_ACCESS_HOOKS(4)
TW_ACCESS_HOOKS(8)
TW_ACCESS_HOOKS(16)

// An atomic's hook stands in for the operation. One thread runs the traced module, so plain code
// will do.
#define TW_UPDATE_HOOK(BITS, T, NAME, VALUE)                             \
  TW_STAND_IN T __tsan_atomic##BITS##_##NAME(volatile T* at, T v, int) { \
    add(at, Access::update);                                             \
    tracer.add_work(tracer.costs.update);                                \
    const T old = *at;                                                   \
    *at = static_cast<T>(VALUE);                                         \
    return old;                                                          \
  }

#define TW_ATOMIC_HOOKS(BITS, T)                                                                  \
  TW_STAND_IN T __tsan_atomic##BITS##_load(const volatile T* at, int) {                           \
    add(at, Access::load);                                                                        \
    return *at;                                                                                   \
  }                                                                                               \
  TW_STAND_IN void __tsan_atomic##BITS##_store(volatile T* at, T v, int) {                        \
    add(at, Access::store);                                                                       \
    *at = v;                                                                                      \
  }                                                                                               \
  TW_UPDATE_HOOK(BITS, T, exchange, v)                                                            \
  TW_UPDATE_HOOK(BITS, T, fetch_add, old + v)                                                     \
  TW_UPDATE_HOOK(BITS, T, fetch_sub, old - v)                                                     \
  TW_UPDATE_HOOK(BITS, T, fetch_or, old | v)                                                      \
  TW_UPDATE_HOOK(BITS, T, fetch_and, (old & v))                                                   \
  TW_STAND_IN T __tsan_atomic##BITS##_compare_exchange_val(volatile T* at, T expected, T v, int,  \
                                                           int) {                                 \
    return __tsan_atomic##BITS##_exchange(at, *at == expected ? v : *at, 0);                      \
  }                                                                                               \
  TW_STAND_IN int __tsan_atomic##BITS##_compare_exchange_strong(volatile T* at, T* expected, T v, \
                                                                int, int) {                       \
    const T wanted = *expected;                                                                   \
    *expected = __tsan_atomic##BITS##_compare_exchange_val(at, wanted, v, 0, 0);                  \
    return *expected == wanted;                                                                   \
  }

TW_ATOMIC_HOOKS(8, std::uint8_t)
TW_ATOMIC_HOOKS(32, std::uint32_t)
TW_ATOMIC_HOOKS(64, std::uint64_t)

// The C library's copies escape the instrumentation, which would flatter css. The linker's --wrap
// sends them here. Clang 15 and later call the __tsan_ names themselves.
void* __real_memmove(void* to, const void* from, std::size_t bytes);
void* __real_memset(void* to, int value, std::size_t bytes);

TW_STAND_IN void* __wrap_memmove(void* to, const void* from, std::size_t bytes) {
  tracer.add_work(bytes * tracer.costs.copied_kib >> 10);
  access(from, bytes, false);
  access(to, bytes, true);
  return __real_memmove(to, from, bytes);
}

TW_STAND_IN void* __wrap_memset(void* to, int value, std::size_t bytes) {
  tracer.add_work(bytes * tracer.costs.copied_kib >> 10);
  access(to, bytes, true);
  return __real_memset(to, value, bytes);
}

[[gnu::alias("__wrap_memmove")]] void* __wrap_memcpy(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memmove")]] void* __tsan_memcpy(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memmove")]] void* __tsan_memmove(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memset")]] void* __tsan_memset(void*, int, std::size_t);

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses,readability-identifier-naming)
