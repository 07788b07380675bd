// Handlers with the number of bits that each must cost.
#pragma once

#include <cassert>
#include <chrono>
#include <random>

#include "tests/rcc/subject.hpp"

// NOLINTBEGIN: these are odd on purpose.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#pragma GCC diagnostic ignored "-Wimplicit-fallthrough"
// clang-format off

// Global names that the generated code uses too.
struct Log { unsigned n; };
struct result { unsigned v; };

namespace subject {

inline constexpr std::uint64_t no_bound = UINT64_MAX;

inline void add_to(unsigned& sum, const unsigned& more) { sum += more; }
inline void halve(State& s) { if (s.a > 1) { s.a -= 2; } }
inline void count_down(State& s, unsigned n) { if (n != 0) { s.big *= 3; count_down(s, n - 1); } }
inline bool is_even(State& s, unsigned n);
inline bool is_odd(State& s, unsigned n) { s.a ^= n; return n != 0 && is_even(s, n - 1); }
inline bool is_even(State& s, unsigned n) { s.b = n; return n == 0 || is_odd(s, n - 1); }
inline std::pair<unsigned, unsigned> halves(unsigned x) { return {x >> 16, x & 0xffff}; }
inline unsigned largest(const State& s) {
  return *std::max_element(s.arr, s.arr + 5, [](unsigned a, unsigned b) { return a % 7 < b % 7; });
}
inline const unsigned& larger(const unsigned& a, const unsigned& b) { if (a < b) return b; return a; }
inline unsigned peek(const unsigned& x) { const unsigned seen = x; return seen; }
inline unsigned peek(unsigned& x) { return ++x; }
inline unsigned peek_a(const State& s) { return peek(s.a); }
inline unsigned sneak(const State& s) { return ++const_cast<State&>(s).c; }
inline unsigned sum_of_three(const unsigned& first) { const unsigned* p = &first; return p[0] + p[1] + p[2]; }
inline unsigned own_of(const Base& base) { const unsigned own = static_cast<const Derived&>(base).own; return own; }
inline unsigned stepped(const State& s, unsigned x) { return x < s.a ? x + 1 : x / 2; }
inline result picked(State& s) { if (s.a % 2) return {++s.b}; return {0}; }
consteval double twice(double x) { return 2 * x; }
template <int K> void down(unsigned& x) { x -= K; }
template <int K> TW_UNDONE_BY(down(x)) void up(unsigned& x) { x = K + x; }
template <class T, int N>
void add_row(T (&row)[N], T more) {
  for (int i = 0; i < N; ++i) {
    if constexpr (sizeof(T) == 4) row[i] += more; else row[i] = more;
  }
}

}  // namespace subject

#define THREE_TIMES(f, x) f(s, f(s, f(s, x)))
#define TWELVE_TIMES(f, x) THREE_TIMES(f, THREE_TIMES(f, THREE_TIMES(f, THREE_TIMES(f, x))))

#define CASES(X)                                                                                   \
  X(T0If, 1, if (s.a > s.b) ++s.a; else --s.b;)                                                    \
  X(T0TestedAgain, 0, if (s.c > m.p) ++s.a; else --s.b;)                                           \
  X(T0BranchesShareBits, 1 + 32, if (s.a % 2) s.a = 1; else { s.small = 2; s.in.b = 3; })          \
  X(T1ChainOfFive, 3, const unsigned k = s.rng.below(5);                                           \
    if (k == 0) ++s.a; else if (k == 1) ++s.b; else if (k == 2) ++s.c;                             \
    else if (k == 3) ++s.big; else ++s.small;)                                                     \
  X(T1Switch, 2 + 8, switch (s.a % 4) {                                                            \
    case 0: ++s.a; break; case 1: s.small = 0; break; case 2: s.tiny = 0; break; default: ++s.b; })\
  X(T1FallingThrough, 1, switch (s.a % 2) { case 0: ++s.a; default: ++s.b; })                      \
  X(T2Fixed, 0, for (unsigned i = 0; i < 5; ++i) s.arr[i] += i * m.p;)                             \
  X(T2FixedWithBits, 5, for (int i = 4; i >= 0; --i) if (s.arr[i] % 2) ++s.arr[i];)                \
  X(T2BoundInMessage, 0, for (unsigned i = 0; i < m.p % 9; ++i) s.ring[i % 4] ^= m.q;)             \
  X(T2Nested, 6 * 16, for (auto& row : s.grid) for (auto& cell : row) cell = 1;)                   \
  X(T3AtMostSeven, 3 + 7, for (int i = 0; i < 7 && s.a % 3; ++i) { s.a += 5; s.flag = i; })        \
  X(T3NoBound, no_bound, while (s.a % 4096 != 0) { ++s.a; s.x += 1; })                             \
  X(T3IndexMovedByBody, no_bound, for (unsigned i = 0; i < 5; ++i) { ++s.arr[i]; i += s.a % 2; })  \
  X(T4Calls, 2, halve(s); halve(s);)                                                               \
  X(T4Recursion, no_bound, count_down(s, m.p % 500);)                                              \
  X(T4MutualRecursion, no_bound, s.flag = is_odd(s, s.c % 20);)                                    \
  X(T4Templates, 16, add_row(s.arr, m.p); add_row(s.in.c, s.small);)                               \
  X(T5Constructive, 0, ++s.a; s.b -= m.p; s.c ^= s.a; s.big = s.big + s.b; s.flags.v += s.tiny;)   \
  X(T6Destructive, 32 + 8 + 1 + 3 + 64, s.a = 0; s.small = 0; s.flag = 0; s.flags.u = 0; s.in = m.in;) \
  X(T8EarlyReturns, 2, if (s.a % 2) { ++s.a; return; } if (s.b % 2) { ++s.b; return; } ++s.c;)     \
  X(T8Goto, 2, if (s.a % 2) goto out; ++s.a; if (s.b % 2) { if (s.c % 2) goto out; } ++s.b;        \
    out: ++s.c;)                                                                                   \
  X(T8Break, 3 + 1, for (unsigned i = 0; i < 5; ++i) { if (s.arr[i] % 3 == 0) { ++s.a; break; }    \
    ++s.arr[i]; })                                                                                 \
  X(T8Continue, 5, for (unsigned& x : s.arr) { if (x % 2) continue; ++x; })                        \
  X(T8Backwards, no_bound, again: ++s.a; if (s.a % 8) goto again;)                                 \
  X(FloatingSums, 64 + 32, s.y += 1e9; s.z -= 1e9;)                                                \
  X(IntegerProducts, 5 * 32, s.a *= 2; s.b /= 3; s.c %= 5; s.a <<= 1; s.b >>= 1;)                  \
  X(AddedToItself, 32, s.a += s.a;)                                                                \
  X(AliasedArguments, 32, add_to(s.a, s.a); add_to(s.a, s.b);)                                     \
  X(AliasedPointer, 32 + 8, unsigned* p = s.a % 2 ? &s.a : &s.b; *p ^= s.a;)                       \
  X(IndexChangedByItsWrite, 3, s.arr[s.arr[0] % 5] += 1;)                                          \
  X(IndexChangedLater, 0, s.arr[s.a % 5] += s.b; ++s.a; ++s.b;)                                    \
  X(IndexChangedBefore, 3, const unsigned i = s.a % 5; ++s.a; ++s.arr[i];)                         \
  X(IndexSavedOnce, 3, const unsigned i = s.rng.below(5); ++s.arr[i]; s.arr[i] -= m.p; ++s.arr[i];)\
  X(EffectsBehindAnd, 1, if (s.a++ % 2 && s.b++ % 2) lp.send(0, 1, m);)                            \
  X(EffectsBehindChoice, 1, trail.note = s.a++ % 2 ? s.b++ : s.c++;)                               \
  X(StateOrLocal, no_bound, unsigned own = 1; (s.flag ? own : s.a) += 2; s.b += own;)              \
  X(UnionMembers, 8, s.bytes[1] = 0; s.word += m.p;)                                               \
  X(LocalsAreFree, 0, unsigned x = s.a; Inner copy = s.in; copy += m.in; tw::Clcg4 rng = s.rng;    \
    while (x > 9) { if (x % 5 == 0) break; x /= 2; } trail.note = x + rng.below(9) + copy.a; ++s.b;)\
  X(LocalsAreWorkedOut, 0, const unsigned k = m.p * knob + lp.id(); unsigned& cell = s.arr[k % 5]; \
    cell += k; s.at(k)--;)                                                                         \
  X(Draws, 0, s.rng.uniform(); trail.note = s.rng.below(4); lp.send(0, s.rng.exp(1), m);)          \
  X(StandardDistributions, 128 + 64, s.x = std::normal_distribution<double>(0, 1)(s.rng);)         \
  X(NamedDistribution, 128, std::poisson_distribution<unsigned> count(3);                          \
    trail.note = count(s.rng); s.rng();)                                                           \
  X(CountedDraws, 128, tw::Counted rng(s.rng, trail.note);                                         \
    lp.send(0, std::exponential_distribution<double>(2)(rng), m);)                                 \
  X(Swaps, 0, std::swap(s.a, s.b); std::swap(s.ins[m.p % 3], s.ins[m.q % 3]);)                     \
  X(SwapWithALocal, 32, unsigned own = 1; std::swap(s.a, own);)                                    \
  X(Rotations, 0, tw::rotate_left(s.ring, s.a); tw::rotate_right(s.ins);                           \
    std::rotate(s.arr, s.arr + m.p % 5, s.arr + 5); std::reverse(s.ring.begin(), s.ring.end());)   \
  X(QueueInsert, 1, if (!s.queue.full()) s.queue.insert(s.rng.below(9));)                          \
  X(QueueRemove, 1 + 32, if (!s.queue.empty()) s.queue.remove();)                                  \
  X(DeclaredPair, 0, mix(s.a, s.b); mix(s.arr[m.p % 5], m.q);)                                     \
  X(DeclaredPairAliased, 32, mix(s.a, s.a);)                                                       \
  X(LibraryCall, 128, std::sort(s.ring.begin(), s.ring.end());)                                    \
  X(ReadOnlyCall, 32,s.b += largest(s);)                                                           \
  X(Bindings, 0, const auto [high, low] = halves(m.p); auto& [a, b, c] = s.in; a += m.q;           \
    trail.note = high + low + b + c[0];)                                                           \
  X(TemporariesLiveOn, 32 + 64, s.a = larger(s.b + 1, m.p); s.in = Inner(m.in) += s.ins[0];)       \
  X(ConstPicksTheOverload, 0, const unsigned& a = s.a; s.b += peek(a); s.c += peek_a(s);)          \
  X(ConstCastAway, 0, trail.note = sneak(s);)                                                      \
  X(ReadsBesideItsArgument, 2 * 32, s.arr[1] += sum_of_three(s.arr[0]);                            \
    s.derived.own += own_of(s.derived);)                                                           \
  X(LiteralsKeepTheirDigits, 0, using namespace std::chrono_literals; s.big += (57ms).count();     \
    constexpr double half = 0.75; lp.send(0, twice(half), m); up<3>(s.a);)                         \
  X(NestedAccessors, 32, s.b += TWELVE_TIMES(stepped, m.p) + s.b;)                                 \
  X(ClashingNames, 0, const Log seen{m.p}; trail.note = picked(s).v + seen.n;)                     \
  X(Errors, 0, assert(knob != 0); if (knob > 9) throw std::range_error(std::to_string(s.a) + "!"); \
    static constexpr unsigned table[2] = {1, 2}; trail.note = table[m.p % 2]; ++s.a;)

#define AS_MODEL(Name, most, ...) SUBJECT_MODEL(Name, Subject, std::uint64_t bits = most, __VA_ARGS__)

CASES(AS_MODEL)

// clang-format on
#pragma GCC diagnostic pop
// NOLINTEND
