// A model with a choice of the faults that twstudy check must find, and a commit handler.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <map>
#include <stdexcept>

#include "twstudy/model.hpp"

struct Planted {
  static constexpr std::string_view about = "has the fault that you choose";
  static constexpr double default_end = 300;

  enum Fault {
    none,
    missed_draw,
    wrong_branch,
    float_sum,
    rare_field,
    static_counter,
    unused_static_counter,
    mutable_member,
    heap_counter,
    heap_maximum,  // the same when an event is repeated at once, so only a storm finds it
    early_throw,   // no fault: it throws only when it runs ahead
    commit_throws,
  };

  struct State {
    tw::Clcg4 rng;
    std::uint32_t heads;
    std::uint32_t tails;
    double sum;
    std::uint32_t rare;
    std::uint32_t tickets;
  };
  struct Message {
    bool ticket;
    double stamp;
  };
  struct Trail {
    double sum;
    std::uint32_t rare;
    bool heads;
  };

  int fault = none;
  bool print = false;

  void parameters(tw::Parameters& p) {
    p.add("fault", fault, none, commit_throws, "which");
    p.add("print", print, "print each event as it commits");
  }

  static tw::LpId lp_count() { return 8; }

  static void init(State& s, tw::Context<Message>& lp) {
    s.rng = lp.stream();
    lp.send(lp.id(), s.rng.exp(1), {});
    lp.send(lp.id(), 99.49, {true, 0});
  }

  void forward(State& s, const Message& message, Trail& trail, tw::Context<Message>& lp) const {
    trail = {s.sum, s.rare, s.rng.uniform() < 0.5};
    if (message.ticket) {
      if (message.stamp == 0) lp.send(7 - lp.id(), 0.5, {true, 1});
      s.tickets += static_cast<std::uint32_t>(message.stamp);
      return;
    }
    // Each LP has a ticket by then, unless it runs ahead of the LP that sends it.
    if (fault == early_throw && lp.now() > 100 && s.tickets == 0) throw std::runtime_error("early");
    ++(trail.heads ? s.heads : s.tails);
    s.sum += message.stamp;
    if (s.heads == 97) s.rare = s.tails;
    lp.send(s.rng.below(lp_count()), s.rng.exp(1), {false, lp.now() + hidden(lp)});
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    s.rng.undo(message.ticket ? 1 : fault == missed_draw ? 2 : 3);
    if (message.ticket) {
      s.tickets -= static_cast<std::uint32_t>(message.stamp);
      return;
    }
    --(trail.heads != (fault == wrong_branch) ? s.heads : s.tails);
    s.sum = fault == float_sum ? s.sum - message.stamp : trail.sum;
    if (fault != rare_field) s.rare = trail.rare;
  }

  void commit(const Message&, const Trail& trail, tw::LpId lp, double time) const {
    if (fault == commit_throws) throw std::runtime_error("disk full");
    if (print) std::printf("%u %a %a\n", lp, time, trail.sum);
  }

 private:
  double hidden(const tw::Context<Message>& lp) const {
    static volatile int calls = 0;
    static auto* const heap = new std::map<tw::LpId, double>{{0, 0}};
    switch (fault) {
      case static_counter:
      case unused_static_counter:
        calls = calls + 1;
        return fault == static_counter ? calls : 0;
      case mutable_member:
        return 0 * ++own_calls_;
      case heap_counter:
        return ++(*heap)[0];
      case heap_maximum:
        if (lp.now() < 5) (*heap)[lp.id()] = 0;
        return (*heap)[lp.id()] = std::max((*heap)[lp.id()], lp.now());
      default:
        return 0;
    }
  }

  mutable int own_calls_ = 0;
};

TWSTUDY_MODEL(Planted);
