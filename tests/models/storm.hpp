// A small, tightly coupled model in which any slip shows. An LP hashes its events in order, and
// what it sends depends on that hash, so work done out of order must be cancelled.
#pragma once

#include <cmath>
#include <cstdint>

#include "tests/models/dice.hpp"
#include "twstudy/model.hpp"

namespace tw::test {

struct Storm {
  static constexpr std::string_view about = "a model for provoking rollbacks";
  static constexpr double default_end = 40;

  struct State {
    Clcg4 rng;
    std::uint64_t hash;
    std::uint64_t events;
  };

  struct Message {
    std::uint32_t token;
    bool echo;  // sends nothing
  };

  struct Trail {
    std::uint8_t draws;
  };

  LpId lps = 12;
  std::uint32_t population = 3;
  double zero = 0;
  double grain = 0;
  double least = 0;
  std::uint32_t echoes = 2;
  bool lopsided = false;
  bool sabotage = false;

  void parameters(Parameters& p) {
    p.add("lps", lps, 1, 100'000, "number of LPs");
    p.add("population", population, 0, 100'000, "events that each LP starts with");
    p.add("zero", zero, 0, 0.9, "chance of a zero delay");
    p.add("grain", grain, 0, 10, "other delays are multiples of this, unless it is 0");
    p.add("least", least, 0, 10, "is added to the delay of an event to another LP");
    p.add("echoes", echoes, 0, 100, "most extra events that an event sends");
    p.add("lopsided", lopsided, "the first PE gets every other LP");
    p.add("sabotage", sabotage, "the reverse handler is sometimes wrong");
  }

  LpId lp_count() const { return lps; }
  double least_delay() const { return least; }
  PeId pe_of(LpId lp, PeId pes) const { return lopsided && lp % 2 == 0 ? 0 : lp % pes; }

  void init(State& s, Context<Message>& lp) const {
    s.rng = lp.stream();
    for (std::uint32_t i = 0; i < population; ++i) {
      lp.send((lp.id() + i) % lps, delay(s.rng.uniform()), {lp.id() + i, false});
    }
  }

  void forward(State& s, const Message& message, Trail& trail, Context<Message>& lp) const {
    Dice::absorb(s.hash, message.token);
    ++s.events;
    if (message.echo) return;
    const auto token = static_cast<std::uint32_t>(s.hash >> 32);
    const std::uint32_t sends = 1 + (token % 4 == 0 ? token / 4 % (echoes + 1) : 0);
    for (std::uint32_t i = 0; i < sends; ++i) {
      const LpId to = (token / 256 + lp.id() + i) % lps;
      lp.send(to, delay(s.rng.uniform()) + (to != lp.id() ? least : 0), {token + i, i != 0});
    }
    trail.draws = static_cast<std::uint8_t>(sends);
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    s.rng.undo(sabotage && trail.draws == 2 ? 1 : trail.draws);
    --s.events;
    Dice::release(s.hash, message.token);
  }

  Results results(const FinalStates<State>& states) const {
    std::uint64_t events = 0;
    for (LpId lp = 0; lp < states.size(); ++lp) events += states[lp].events;
    return {{"events", events}};
  }

 private:
  double delay(double u) const {
    if (u < zero) return 0;
    const double drawn = -std::log((u - zero) / (1 - zero));
    return grain == 0 ? drawn : grain * std::ceil(drawn / grain);
  }
};

}  // namespace tw::test

TWSTUDY_MODEL(tw::test::Storm);
