// The multiplexor of the 1999 study's Figure 1, which docs/rcc.md shows with its generated code.
#pragma once

#include "twstudy/model.hpp"

struct Multiplexor {
  static constexpr std::string_view about = "one ATM multiplexor";
  static constexpr double default_end = 100;
  static constexpr int buffer = 100;

  struct State {
    int queued, sent, lost;
    int delays[buffer];
  };
  struct Message {
    bool arrival;
  };
  struct Trail {};

  void parameters(tw::Parameters&) {}
  tw::LpId lp_count() const { return 1; }
  void init(State&, tw::Context<Message>&) const {}

  void forward(State& s, const Message& m, Trail&, tw::Context<Message>&) const {
    if (m.arrival) {
      if (s.queued < buffer) {
        ++s.delays[s.queued];
        ++s.queued;
      } else {
        ++s.lost;
      }
    } else if (s.queued > 0) {
      --s.queued;
      ++s.sent;
    }
  }
};

TWSTUDY_MODEL(Multiplexor);
