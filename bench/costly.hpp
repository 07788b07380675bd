// A model with costs of known size, for a profile to find. Its handlers spin on the clock.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>

#include "twstudy/model.hpp"

struct Costly {
  static constexpr std::string_view about = "has costs of known size in known places";
  static constexpr double default_end = 300;
  static constexpr tw::LpId lps = 32;
  static constexpr tw::LpId hot_lp = 21;

  struct State {
    tw::Clcg4 rng;
    std::array<std::uint64_t, 512> table;  // a light event changes one item
    std::array<std::uint64_t, 32> block;   // a heavy one changes all
  };

  enum class Step { light, heavy, news };

  struct Message {
    std::uint32_t item;
    Step step;
  };

  // In microseconds.
  double heavy = 12;
  double hot = 60;
  double undo = 20;

  void parameters(tw::Parameters& p) {
    p.add("heavy", heavy, 0, 1e6, "time of a heavy event, which every fourth is");
    p.add("hot", hot, 0, 1e6, "time that each light event of LP 21 takes");
    p.add("undo", undo, 0, 1e6, "time for reverse to undo a heavy event");
  }

  tw::LpId lp_count() const { return lps; }
  double least_delay() const { return 0.25; }

  void init(State& s, tw::Context<Message>& lp) const {
    s.rng = lp.stream();
    lp.send(lp.id(), s.rng.exp(1), {0, Step::light});
  }

  /// Only the hot LP sends to another LP.
  void forward(State& s, const Message& message, tw::Context<Message>& lp) const {
    if (message.step == Step::news) return;
    if (message.step == Step::heavy) {
      const std::uint64_t added = spin(heavy) + 1 + message.item;
      for (std::uint64_t& item : s.block) item += added;
    } else {
      s.table[message.item] += spin(lp.id() == hot_lp ? hot : 0) + 1;
    }
    const std::uint32_t item = s.rng.below(512);
    lp.send(lp.id(), s.rng.exp(1), {item, item % 4 == 0 ? Step::heavy : Step::light});
    if (lp.id() == hot_lp) lp.send(2, least_delay(), {0, Step::news});
  }

  void reverse(State& s, const Message& message) const {
    if (message.step == Step::news) return;
    s.rng.undo(2);
    if (message.step == Step::light) {
      --s.table[message.item];
      return;
    }
    const std::uint64_t added = spin(undo) + 1 + message.item;
    for (std::uint64_t& item : s.block) item -= added;
  }

 private:
  /// Returns 0, which the compiler cannot know. It is marked for rcc, since it changes nothing.
  [[gnu::pure, gnu::noinline]] static std::uint64_t spin(double microseconds) {
    using Clock = std::chrono::steady_clock;
    if (microseconds == 0) return 0;
    const auto until = Clock::now() + std::chrono::duration<double, std::micro>(microseconds);
    while (Clock::now() < until) {
    }
    return Clock::now() < until ? 1 : 0;
  }
};

TWSTUDY_MODEL(Costly);
