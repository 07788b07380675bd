// Tokens that walk over a square of LPs. Its numbers may be shuffled, so that no simple mapping
// keeps neighbours together.
#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "twstudy/model.hpp"

struct Lattice {
  static constexpr std::string_view about = "tokens that walk over a square of LPs";
  static constexpr double default_end = 400;

  struct State {
    tw::Clcg4 rng;
    std::array<tw::LpId, 4> neighbours;
  };
  struct Message {};
  struct Trail {};

  tw::LpId side = 128;
  bool shuffled = false;
  std::vector<tw::LpId> lp_at;  // by place, row after row
  std::vector<tw::LpId> place_of;

  void parameters(tw::Parameters& p) {
    p.add("side", side, 2, 4000, "LPs along an edge");
    p.add("shuffled", shuffled, "LPs are numbered at random, and not row after row");
  }

  void prepare() {
    lp_at.resize(lp_count());
    std::iota(lp_at.begin(), lp_at.end(), 0);
    tw::Clcg4 rng(0, 0);
    for (tw::LpId left = lp_count(); shuffled && left > 1; --left)
      std::swap(lp_at[left - 1], lp_at[static_cast<tw::LpId>(rng.uniform() * left)]);
    place_of.resize(lp_count());
    for (tw::LpId place = 0; place < lp_count(); ++place) place_of[lp_at[place]] = place;
  }

  tw::LpId lp_count() const { return side * side; }
  double least_delay() const { return 0.1; }

  void init(State& s, tw::Context<Message>& lp) const {
    const tw::LpId row = place_of[lp.id()] / side;
    const tw::LpId column = place_of[lp.id()] % side;
    const auto at = [&](tw::LpId r, tw::LpId c) { return lp_at[r % side * side + c % side]; };
    s.neighbours = {at(row + 1, column), at(row + side - 1, column), at(row, column + 1),
                    at(row, column + side - 1)};
    s.rng = lp.stream();
    for (int token = 0; token < 4; ++token) lp.send(lp.id(), s.rng.exp(1), {});
  }

  void forward(State& s, const Message&, Trail&, tw::Context<Message>& lp) const {
    const tw::LpId next = s.neighbours[static_cast<std::size_t>(4 * s.rng.uniform())];
    lp.send(next, 0.1 + s.rng.exp(0.9), {});
  }

  void reverse(State& s, const Message&, const Trail&) const { s.rng.undo(2); }

  tw::Results results(const tw::FinalStates<State>&) const { return {}; }
};

TWSTUDY_MODEL(Lattice);
