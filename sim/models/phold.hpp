// PHOLD: a fixed population of events that hop between LPs at random.
#pragma once

#include <cstdint>
#include <stdexcept>

#include "twstudy/model.hpp"

namespace tw::models {

struct Phold {
  static constexpr std::string_view about = "a fixed population of events that hop between LPs";
  static constexpr double default_end = 1000;

  struct State {
    Clcg4 rng;
  };
  struct Message {};
  struct Trail {
    bool remote;
  };

  LpId lps = 8192;
  std::uint32_t population = 1;
  double remote = 0.25;
  double mean = 1;
  double lookahead = 0.1;

  void parameters(Parameters& p) {
    p.add("lps", lps, 1, 2'000'000'000, "number of LPs");
    p.add("population", population, 1, 1'000'000, "events that each LP starts with");
    p.add("remote", remote, 0, 1, "chance that an event goes to a random LP");
    p.add("mean", mean, 1e-9, 1e9, "mean delay, lookahead included");
    p.add("lookahead", lookahead, 0, 1e9, "least delay; at most the mean");
  }

  void prepare() const {
    if (lookahead > mean) {
      throw std::invalid_argument("lookahead exceeds mean; lower lookahead or raise mean");
    }
  }

  LpId lp_count() const { return lps; }
  std::uint64_t initial_events() const { return std::uint64_t{lps} * population; }
  double least_delay() const { return lookahead; }

  void init(State& s, Context<Message>& lp) const {
    s.rng = lp.stream();
    for (std::uint32_t i = 0; i < population; ++i) lp.send(lp.id(), delay(s), {});
  }

  void forward(State& s, const Message&, Trail& trail, Context<Message>& lp) const {
    trail.remote = s.rng.uniform() <= remote;
    const LpId to = trail.remote ? s.rng.below(lps) : lp.id();
    lp.send(to, delay(s), {});
  }

  void reverse(State& s, const Message&, const Trail& trail) const {
    s.rng.undo(trail.remote ? 3 : 2);
  }

 private:
  double delay(State& s) const { return s.rng.exp(mean - lookahead) + lookahead; }
};

}  // namespace tw::models

TWSTUDY_MODEL(tw::models::Phold);
