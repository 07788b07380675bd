// Handlers that would spoil one of rcc's shortcuts, each with whether it falls back to a copy.
#pragma once

#include <cstdio>
#include <functional>
#include <queue>
#include <sstream>

#include "tests/rcc/yard.hpp"

// NOLINTBEGIN: these are odd on purpose.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
// clang-format off

namespace subject {

inline bool holds(State& s) { try { require(s.a % 2, s.b); return true; } catch (...) { return false; } }
inline void insist(State& s) { if (s.a % 2) throw Fault(s.b); }
inline void sneer(const State& s) { if (s.a % 2) throw ++const_cast<State&>(s).b; }
inline bool sneers(const State& s) { try { sneer(s); return false; } catch (...) { return true; } }
[[noreturn]] inline void report(State& s) {
  std::ostringstream text;
  text << "a is " << s.a;
  if (s.big == 1) std::fprintf(stderr, "%s\n", text.str().c_str());
  throw std::runtime_error(text.str());
}
inline void examine(State& s) { if (s.a % 2) report(s); }
struct Counter { unsigned& count; };
inline unsigned bumped(const Counter& counter) { return ++counter.count; }
struct Closer { unsigned& count; ~Closer() { count *= 3; } };
inline void close(State& s) { if (s.a % 2) throw Closer{s.b}.count; }
struct Copied { unsigned* count; Copied(unsigned& at) : count(&at) {} Copied(const Copied& o) : count(o.count) { ++*count; } };
inline Copied made(State& s) { ++s.a; return Copied(s.b); }
inline void take(Copied copied) { *copied.count *= 3; }
inline void widen(Base& base) { try { ++static_cast<Derived&>(base).own; } catch (...) {} }
inline void next_to(unsigned& first) { try { ++(&first)[1]; } catch (...) {} }
template <class Whole> struct Part { void count() const { ++static_cast<const Whole&>(*this).total; } };
struct Tally : Part<Tally> { unsigned& total; };
inline void tally(State& s) { const Tally whole{{}, s.b}; whole.count(); }
struct Packet { Row route; Packet(unsigned n) : route(n) {} Packet(Packet&& o) noexcept : route(std::move(o.route)) {} };
inline Packet next_packet(State& s) { Packet packet(++s.a % 9); return packet; }
inline unsigned either(const State& s, unsigned x) { return s.flag ? x : 0; }
inline void turn(Bay<Row>& bay) { try { bay.left.swap(bay.right); } catch (...) {} }
inline void bump_first(Row row, unsigned& alias, State& s) { ++row[0]; s.c += alias; }
inline unsigned total(Row row) { unsigned sum = 0; for (unsigned x : row) sum += x; return sum; }
inline void quietly(Row& own) { try { own.at(9) = 1; } catch (...) {} }
TW_UNDONE_BY(take_size(x, row)) inline void add_size(unsigned& x, const Row& row) { x += row.size(); }
inline void take_size(unsigned& x, const Row& row) { x -= row.size(); }
[[gnu::pure]] inline unsigned vouched(unsigned x) { return x / 2; }

struct Heaped : Subject {
  struct State : subject::State { std::priority_queue<bool> flags; std::array<Row, 2> pair{Row{1}, Row{2}}; };
  void init(State&, Lp&) const {}
};

/// As if the library's version were not tested.
struct Unpredicted : Subject {
  struct State : subject::State { Bay<std::list<Pair>> chain; std::deque<unsigned> line; std::map<unsigned, Row> index; };
  void init(State&, Lp&) const {}
};

}  // namespace subject

#define FILL(items) if (items.size() < 3) items.push_back({m.p});
#define CHAINS auto& a = s.chain.left; auto& b = s.chain.right; FILL(a)
#define ROWS auto& v = s.row.left; auto& w = s.row.right; FILL(v) FILL(w)

#define HAZARDS(X)                                                                                 \
  X(WriteBeforeThrow, Subject, false, require(s.a % 2, s.b); ++s.a;)                               \
  X(WriteBeforeCaughtThrow, Subject, true, s.c += holds(s); ++s.a;)                                \
  X(WriteInExceptionsConstructor, Subject, false, insist(s); ++s.a;)                               \
  X(WriteThroughConstBeforeThrow, Subject, false, sneer(s); ++s.a;)                                \
  X(WriteThroughConstBeforeCaughtThrow, Subject, true, s.c += sneers(s); ++s.a;)                   \
  X(WriteThroughTemporaryBeforeThrow, Subject, false, if (s.a % 2) throw bumped({s.b});)           \
  X(MessageBeforeThrow, Subject, false, examine(s); ++s.a;)                                        \
  X(MessageInTheHandler, Subject, false, if (s.a++ % 2) report(s);)                                \
  X(DestructorBeforeThrow, Subject, true, close(s); ++s.a;)                                        \
  X(ThrowInUnusedArgument, Subject, false, s.c += either(s, std::vector<int>(m.p % 2).at(0));)     \
  X(CopyConstructorWrites, Subject, true, take(made(s));)                                          \
  X(OwnMoveConstructor, Subject, false, const Packet p = next_packet(s); s.b += p.route.size();)   \
  X(CastUncoversAReference, Subject, false, tally(s);)                                             \
  X(FallbackCastsDown, Tangled, true, widen(s.derived);)                                           \
  X(FallbackWritesBeside, Tangled, true, next_to(s.arr[1]);)                                       \
  X(FallbackOnALocal, Subject, false, Row own(m.p % 20); quietly(own); s.a += own.size();)         \
  X(LocalItemsMove, Subject, false, Row t(1, m.p); unsigned& r = t[0]; Row u = std::move(t);       \
    s.a += r; ++u[0]; s.b += r;)                                                                   \
  X(InverseOfALocalContainer, Subject, false, Row t(m.p % 9); add_size(s.a, t);)                   \
  X(ItemsAreReferences, Subject, false, std::vector<std::tuple<unsigned&>> t;                      \
    t.emplace_back(s.a); t.emplace_back(s.b); t.erase(t.begin()); ++s.b;)                          \
  X(NodeToLocal, Tangled, false, CHAINS (void)b; std::list<Pair> t; t.splice(t.end(), a, a.begin()); \
    t.front()[0] = 0; t.push_back({});)                                                            \
  X(NodeFromLocal, Tangled, false, std::list<Pair> t(2); auto& a = s.chain.left;                   \
    a.splice(a.end(), t, t.begin());)                                                              \
  X(NodeWrittenAfterSplice, Tangled, false, CHAINS FILL(a) const auto job = a.begin();             \
    b.splice(b.end(), a, job); std::fill(job->begin(), job->end(), m.q);)                          \
  X(NodeHandle, Tangled, true, auto& a = s.index.left; Pair& r = a[m.p % 9];                       \
    auto node = a.extract(m.p % 9); r[0] += m.q; s.index.right.insert(std::move(node));)           \
  X(ReverseIterator, Tangled, false, CHAINS (void)b; const auto last = a.rbegin();                 \
    (*last)[0] += 1; a.push_back({}); (*last)[0] += 2;)                                            \
  X(OperandAcrossSwap, Tangled, false, ROWS unsigned& r = v[0]; v.swap(w);                         \
    s.a += r; w[0] += m.p; s.b += r;)                                                              \
  X(InverseAcrossSwap, Tangled, false, ROWS unsigned& r = v[0]; v.swap(w); mix(r, w[0]);)          \
  X(SwapInsideFallback, Tangled, true, ROWS unsigned& r = v[0]; turn(s.row);                       \
    s.a += r; w[0] += m.p; s.b += r;)                                                              \
  X(InnerContainerLeaves, Tangled, false, auto& a = s.rows.left; a.emplace_back(3, m.p);           \
    Row& r = a.front(); auto t = std::move(a); r.pop_back(); t.front() = Row(); a.emplace_back(2);) \
  X(MoveIntoBraces, Tangled, false, ROWS unsigned& r = v[0]; s.row.box = {1, std::move(v)}; ++r;)  \
  X(MoveIntoParameter, Tangled, false, ROWS unsigned& r = v[0]; bump_first(std::move(v), r, s);)   \
  X(MoveIntoAnOperand, Tangled, false, ROWS s.a += total(std::move(v)); w.push_back(total(std::move(w)));) \
  X(MoveOutOfOptional, Tangled, false, if (m.p % 2) s.spare = Row(2, m.q);                         \
    s.row.left = std::move(s.spare).value_or(Row());                                               \
    if (s.spare) s.row.right = *std::move(s.spare);)                                               \
  X(MoveInASearch, Tangled, false, auto& a = s.row.shelves; FILL(a[0])                             \
    s.a += std::count_if(std::make_move_iterator(a.begin()), std::make_move_iterator(a.end()),     \
                         [](Row row) { return row.empty(); });)                                    \
  X(ExceptionTakesItems, Tangled, false, CHAINS (void)b; if (m.p % 3 == 0) throw std::move(a);)    \
  X(ArrayOfContainersTurns, Heaped, false, unsigned& r = s.pair[0][0]; std::ranges::reverse(s.pair); \
    s.a += r; s.pair[1][0] += m.p; s.b += r;)                                                      \
  X(QueueOfBools, Heaped, false, if (s.flags.size() > 5) s.flags.pop(); s.flags.push(m.p % 2);)    \
  X(UntestedLibrary, Unpredicted, false, CHAINS b.splice(b.end(), a, a.begin());                   \
    s.line.push_back(m.p); if (m.q % 2) s.line.pop_front(); s.index[m.p % 9].push_back(1);         \
    s.index.erase(m.q % 9);)                                                                       \
  X(OwnInverse, Subject, false, mix(s.a, s.b);)                                                    \
  X(OwnInverseNotUsed, Subject, false, mix(s.a, s.a); s.rng.exp(1); tw::rotate_left(s.ring);)      \
  X(OwnAttribute, Subject, false, s.a += vouched(m.p);)

#define AS_HAZARD(Name, Base, copies, ...) SUBJECT_MODEL(Name, Base, bool falls_back = copies, __VA_ARGS__)

HAZARDS(AS_HAZARD)

// clang-format on
#pragma GCC diagnostic pop
// NOLINTEND
