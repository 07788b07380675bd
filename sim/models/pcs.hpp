// A cellular phone network. Cells are LPs on a torus, and portables are the messages between them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <stdexcept>

#include "twstudy/model.hpp"

namespace tw::models {

struct Pcs {
  static constexpr std::string_view about = "a cellular phone network on a torus";
  static constexpr double default_end = 5000;

  struct State {
    Clcg4 rng;
    std::uint64_t free_channels;
    std::uint64_t call_attempts;
    std::uint64_t channel_blocks;
    std::uint64_t busy_lines;
    std::uint64_t handoff_blocks;
    std::array<std::uint64_t, 3> padding;  // to the 80 bytes of the 1999 study
  };
  static_assert(sizeof(State) == 80);

  enum class Step : std::uint8_t { call, hang_up, leave, enter };

  /// A portable: the times of its next call, its next move and, while it talks, its hang-up.
  struct Message {
    double call;
    double move;
    double hang_up;
    Step step;
  };

  struct Trail {
    std::uint32_t idle : 1;    // the portable got no channel, or gave its channel up
    std::uint32_t turns : 31;  // of the loop in talk() or in idle(); an event runs one at most
  };

  std::uint32_t grid = 120;
  std::uint32_t portables = 25;
  std::uint32_t channels = 10;
  double move_mean = 4500;
  double call_gap = 360;
  double call_length = 180;

  void parameters(Parameters& p) {
    p.add("grid", grid, 1, 40'000, "cells along each side");
    p.add("portables", portables, 1, 1'000'000, "portables that start in each cell");
    p.add("channels", channels, 0, 1'000'000, "radio channels of each cell");
    p.add("move-mean", move_mean, 1e-9, 1e12, "mean time that a portable stays in a cell");
    p.add("call-gap", call_gap, 1e-9, 1e12, "mean time between a portable's calls");
    p.add("call-length", call_length, 1e-9, 1e12, "mean length of a call");
  }

  /// These ratios are the mean turns of the handler's loops, which must end and fit the trail.
  void prepare() const {
    if (call_gap > 1e6 * move_mean) {
      throw std::invalid_argument("call-gap is over a million times move-mean; bring them closer");
    }
    if (std::min(call_length, move_mean) > 1e6 * call_gap) {
      throw std::invalid_argument(
          "call-length is over a million times call-gap; bring them closer");
    }
  }

  LpId lp_count() const { return grid * grid; }
  std::uint64_t initial_events() const { return std::uint64_t{lp_count()} * portables; }

  /// Near-square tiles of equal size: cut the torus into bands of rows, walk each band column by
  /// column, and cut that walk evenly.
  PeId pe_of(LpId cell, PeId pes) const {
    const auto bands = std::min(grid, static_cast<std::uint32_t>(std::ceil(std::sqrt(pes))));
    const std::uint32_t x = cell % grid;
    const std::uint32_t y = cell / grid;
    const std::uint32_t band = y * bands / grid;
    const std::uint32_t top = (band * grid + bands - 1) / bands;
    const std::uint32_t height = ((band + 1) * grid + bands - 1) / bands - top;
    const std::uint64_t rank = top * grid + x * height + (y - top);
    return static_cast<PeId>(rank * pes / lp_count());
  }

  void init(State& s, Context<Message>& lp) const {
    s.rng = lp.stream();
    s.free_channels = channels;
    for (std::uint32_t i = 0; i < portables; ++i) {
      Message p{};
      p.move = s.rng.exp(move_mean);
      p.call = s.rng.exp(call_gap);
      idle(s, p, lp);
    }
  }

  void forward(State& s, const Message& message, Trail& trail, Context<Message>& lp) const {
    Message p = message;
    bool connected = false;
    switch (message.step) {
      case Step::call:
        ++s.call_attempts;
        connected = s.free_channels != 0;
        if (connected) {
          p.hang_up = p.call + s.rng.exp(call_length);
        } else {
          ++s.channel_blocks;
        }
        p.call += s.rng.exp(call_gap);
        break;
      case Step::hang_up:
        ++s.free_channels;
        break;
      case Step::leave:
        ++s.free_channels;
        p.step = Step::enter;
        lp.send(hop(s, lp.id()), 0, p);
        return;
      case Step::enter:
        p.move += s.rng.exp(move_mean);
        connected = s.free_channels != 0;
        if (!connected) ++s.handoff_blocks;
        break;
    }
    trail = {!connected, connected ? talk(s, p, lp) : idle(s, p, lp)};
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    switch (message.step) {
      case Step::call:
        untalk_or_unidle(s, trail);
        s.rng.undo(trail.idle ? 1 : 2);
        s.channel_blocks -= trail.idle;
        --s.call_attempts;
        break;
      case Step::hang_up:
        untalk_or_unidle(s, trail);
        --s.free_channels;
        break;
      case Step::leave:
        s.rng.undo();
        --s.free_channels;
        break;
      case Step::enter:
        untalk_or_unidle(s, trail);
        s.handoff_blocks -= trail.idle;
        s.rng.undo();
        break;
    }
  }

  Results results(const FinalStates<State>& cells) const {
    State sum{};
    for (LpId cell = 0; cell < cells.size(); ++cell) {
      const State& s = cells[cell];
      sum.call_attempts += s.call_attempts;
      sum.channel_blocks += s.channel_blocks;
      sum.busy_lines += s.busy_lines;
      sum.handoff_blocks += s.handoff_blocks;
    }
    const auto blocks = static_cast<double>(sum.channel_blocks + sum.handoff_blocks);
    const auto calls = static_cast<double>(sum.call_attempts - sum.busy_lines);
    return {{"call_attempts", sum.call_attempts},
            {"channel_blocks", sum.channel_blocks},
            {"busy_lines", sum.busy_lines},
            {"handoff_blocks", sum.handoff_blocks},
            {"blocking_probability", blocks / calls}};
  }

 private:
  LpId hop(State& s, LpId cell) const {
    const std::uint32_t x = cell % grid;
    const std::uint32_t y = cell / grid;
    switch (s.rng.below(4)) {
      case 0:
        return y * grid + (x == 0 ? grid : x) - 1;
      case 1:
        return y * grid + (x + 1 == grid ? 0 : x + 1);
      case 2:
        return ((y == 0 ? grid : y) - 1) * grid + x;
      default:
        return (y + 1 == grid ? 0 : y + 1) * grid + x;
    }
  }

  /// Takes a channel until the portable hangs up or leaves. Returns the calls that found it busy.
  std::uint32_t talk(State& s, Message& p, Context<Message>& lp) const {
    --s.free_channels;
    std::uint32_t busy = 0;
    while (p.call <= p.hang_up && p.call < p.move) {
      ++busy;
      ++s.call_attempts;
      ++s.busy_lines;
      p.call += s.rng.exp(call_gap);
    }
    p.step = p.hang_up < p.move ? Step::hang_up : Step::leave;
    lp.send(lp.id(), std::max(0.0, std::min(p.hang_up, p.move) - lp.now()), p);
    return busy;
  }

  /// Roams until the next call, and returns the hops. The last hop is drawn but not taken, as in
  /// the PCS model of ROSS, which keeps the two simulators' counts comparable.
  std::uint32_t idle(State& s, Message& p, Context<Message>& lp) const {
    LpId from = lp.id();
    LpId to = from;
    std::uint32_t hops = 0;
    while (p.move < p.call) {
      ++hops;
      from = to;
      to = hop(s, from);
      p.move += s.rng.exp(move_mean);
    }
    p.step = Step::call;
    lp.send(from, std::max(0.0, p.call - lp.now()), p);
    return hops;
  }

  static void untalk_or_unidle(State& s, const Trail& trail) {
    if (trail.idle) {
      s.rng.undo(2 * std::uint64_t{trail.turns});
    } else {
      s.rng.undo(trail.turns);
      s.busy_lines -= trail.turns;
      s.call_attempts -= trail.turns;
      ++s.free_channels;
    }
  }
};

}  // namespace tw::models

TWSTUDY_MODEL(tw::models::Pcs);
