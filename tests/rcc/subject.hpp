// What the handlers that test rcc have in common: a state with a part of every kind.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <numeric>
#include <span>
#include <utility>

#include "twstudy/model.hpp"

namespace subject {

enum class Colour : std::uint8_t { red, green, blue };

struct Inner {
  unsigned a;
  short b;
  unsigned char c[2];

  unsigned total() const { return a + c[0]; }
  Inner& operator+=(const Inner& other) {
    a += other.a;
    c[1] = other.c[0];
    return *this;
  }
};

struct Flags {
  unsigned u : 3;
  int v : 5;
  bool f : 1;
  unsigned w : 23;
};

struct Base {
  unsigned inherited;
};

struct Derived : Base {
  unsigned own;
};

struct State {
  tw::Clcg4 rng;
  std::uint64_t big;
  double x, y;
  float z;
  unsigned a, b, c;
  int n;
  unsigned char small;
  signed char tiny;
  bool flag;
  Colour colour;
  unsigned arr[5];
  std::array<unsigned, 4> ring;
  unsigned short grid[3][2];
  Inner in;
  Inner ins[3];
  Flags flags;
  union {
    unsigned word;
    unsigned char bytes[4];
  };
  struct {
    unsigned spare, count;
  } nameless;
  Derived derived;
  tw::Queue<unsigned, 4> queue;

  unsigned& at(unsigned i) { return arr[i % 5]; }
  unsigned& least() {
    if (a < b) return a;
    return b;
  }
  unsigned next() { return ++c; }
};
static_assert(sizeof(State) == 192, "the state must have no padding");

struct Message {
  unsigned p, q;
  double r;
  Inner in;
};

struct Trail {
  unsigned note;
};

using Lp = tw::Context<Message>;

TW_UNDONE_BY(unmix(into, from))
inline void mix(unsigned& into, const unsigned& from) { into = into * 3 + from; }
inline void unmix(unsigned& into, const unsigned& from) { into = (into - from) * 0xaaaaaaabU; }

/// All of a model but its handler.
struct Subject {
  static constexpr std::string_view about = "a subject for rcc";
  static constexpr double default_end = 1;
  using State = subject::State;
  using Message = subject::Message;
  using Trail = subject::Trail;

  void parameters(tw::Parameters&) {}
  tw::LpId lp_count() const { return 4; }
  void init(State&, Lp&) const {}

  unsigned knob = 3;
};

}  // namespace subject

/// A model with one handler, and a member that says what a test expects of it.
#define SUBJECT_MODEL(Name, Base, expected, ...)                                         \
  namespace subject {                                                                    \
  struct Name : Base {                                                                   \
    static constexpr expected;                                                           \
    void forward(State& s, const Message& m, Trail& trail, Lp& lp) const { __VA_ARGS__ } \
  };                                                                                     \
  }                                                                                      \
  TWSTUDY_MODEL(subject::Name);
