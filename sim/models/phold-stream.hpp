// PHOLD in which each stream of events carries its own generator, so that it can be run backwards
// without asking any LP.
#pragma once

#include <cmath>
#include <cstdint>

#include "twstudy/model.hpp"

namespace tw::models {

struct PholdStream {
  static constexpr std::string_view about = "phold in which each event carries its generator";
  static constexpr double default_end = 1000;

  struct State {
    std::uint64_t visits;
    std::uint64_t hash;  // of its events, in order
  };
  struct Message {
    static constexpr bool in_stream = true;
    Clcg4 rng;
  };
  struct Trail {};

  LpId lps = 8192;
  std::uint32_t population = 1;
  double mean = 1;

  void parameters(Parameters& p) {
    p.add("lps", lps, 1, 2'000'000'000, "number of LPs");
    p.add("population", population, 1, 65'536, "streams that each LP starts");
    p.add("mean", mean, 1e-6, 1e6, "mean delay, before it is rounded up to the grid");
  }

  LpId lp_count() const { return lps; }
  std::uint64_t initial_events() const { return std::uint64_t{lps} * population; }

  void init(State&, Context<Message>& lp) const {
    for (std::uint32_t i = 0; i < population; ++i) hop(lp.stream(i), lp);
  }

  void forward(State& s, const Message& message, Trail&, Context<Message>& lp) const {
    ++s.visits;
    s.hash += message.rng.state()[0];
    scramble(s.hash);
    hop(message.rng, lp);
  }

  void reverse(State& s, const Message& message, const Trail&) const {
    unscramble(s.hash);
    s.hash -= message.rng.state()[0];
    --s.visits;
  }

  /// The sender was chosen two hops before the one that made `sent`.
  Rebuilt<Message, Trail> rebuild(const State&, const Message& sent, std::uint64_t,
                                  const Moment&) const {
    Message cause = sent;
    cause.rng.undo(2);
    Clcg4 earlier = cause.rng;
    earlier.undo(4);
    return {cause, {}, earlier.below(lps)};
  }

  Results results(const FinalStates<State>& states) const {
    std::uint64_t visits = 0;
    for (LpId lp = 0; lp < lps; ++lp) visits += states[lp].visits;
    return {{"visits", visits}};
  }

 private:
  TW_UNDONE_BY(unscramble(hash))
  static void scramble(std::uint64_t& hash) { hash *= 0x9e3779b97f4a7c15; }
  static void unscramble(std::uint64_t& hash) { hash *= 0xf1de83e19937733d; }

  void hop(Clcg4 rng, Context<Message>& lp) const {
    const LpId to = rng.below(lps);
    const auto ticks = static_cast<std::int64_t>(rng.exp(mean) * 0x1p20) + 1;
    lp.send(to, static_cast<double>(ticks) * 0x1p-20, {rng});
  }
};

}  // namespace tw::models

TWSTUDY_MODEL(tw::models::PholdStream);
