// A cascade of ATM multiplexors: n^3 on-off sources feed n^2 multiplexors, then n, then the root.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "twstudy/model.hpp"

namespace tw::models {

struct Atm {
  static constexpr std::string_view about = "a three-level cascade of ATM multiplexors";
  static constexpr double default_end = 2000;
  static constexpr std::uint32_t bins = 16;

  struct State {
    Clcg4 rng;
    std::uint32_t on;      // sources
    std::uint32_t queued;  // multiplexors: cells waiting or in service
    std::uint64_t sent;
    std::uint64_t lost;
    std::uint64_t cells_ahead;
    std::array<std::uint32_t, bins> histogram;
  };
  static_assert(sizeof(State) == 112);

  enum class Step : std::uint8_t { slot, arrival, transfer, cell };

  struct Message {
    Step step;
  };

  struct Trail {
    bool branch;  // slot: the source flipped; arrival: the cell was lost; cell: the burst ended
  };

  std::uint32_t fan_in = 16;
  std::uint32_t buffer = 100;
  double load = 0.8;
  double burst = 10;
  bool aligned = false;
  bool idle_slots = true;

  void parameters(Parameters& p) {
    p.add("fan-in", fan_in, 2, 1024, "inputs of each multiplexor");
    p.add("buffer", buffer, 1, 100'000'000, "cells that a multiplexor can hold");
    p.add("load", load, 0, 1024, "offered load of each multiplexor");
    p.add("burst", burst, 1, 1e9, "mean length of a source's burst, in cells");
    p.add("aligned", aligned, "all sources share their slot times");
    p.add("idle-slots", idle_slots, "a source also has an event in each slot with no cell");
  }

  void prepare() {
    active_ = load / fan_in;
    stop_ = 1 / burst;
    start_ = stop_ * active_ / (1 - active_);
    if (active_ >= 1 || start_ > 1) {
      throw std::invalid_argument(
          "sources cannot offer this load; keep load at or under fan-in * burst / (burst + 1)");
    }
    silence_ = -1 / std::log1p(-start_);
    sources_ = fan_in * fan_in * fan_in;
    second_level_ = sources_ + fan_in * fan_in;
    root_ = second_level_ + fan_in;
    service_ = {1, 1.0 / fan_in, 1.0 / (fan_in * fan_in)};
  }

  LpId lp_count() const { return root_ + 1; }
  std::uint64_t initial_events() const { return sources_; }
  double least_delay() const { return 1; }

  /// A first-level multiplexor and its sources stay together as a group, and a second-level one
  /// joins the middle of its groups. The root handles every cell, so its PE gets fewer groups.
  PeId pe_of(LpId lp, PeId pes) const {
    if (lp == root_ || pes == 1) return 0;
    const double group = lp < sources_        ? lp / fan_in
                         : lp < second_level_ ? lp - sources_
                                              : (lp - second_level_) * fan_in + fan_in / 2;
    // Per group and time unit: the sources' events, and two events a cell on each level.
    const double events = (idle_slots ? fan_in : load) + 6 * load;
    const double root_share = load == 0 ? 0 : std::min(2 * load / events, 1.0 / pes);
    const double position = root_share + (1 - root_share) * (group + 0.5) / (fan_in * fan_in);
    return static_cast<PeId>(position * pes);
  }

  std::vector<LpId> receivers_of(LpId lp) const {
    return lp == root_ ? std::vector<LpId>{} : std::vector{parent_of(lp)};
  }
  double longest_delay() const { return 1; }

  void init(State& s, Context<Message>& lp) const {
    s.rng = lp.stream();
    if (lp.id() >= sources_) return;
    const double phase = s.rng.below(1 << 20) * 0x1p-20;
    s.on = s.rng.uniform() < active_;
    const double first = aligned ? 1 : 1 + phase;
    if (idle_slots) {
      lp.send(lp.id(), first, {Step::slot});
      return;
    }
    lp.send(lp.id(), s.on ? first : first + silent_slots(s), {Step::cell});
  }

  void forward(State& s, const Message& message, Trail& trail, Context<Message>& lp) const {
    switch (message.step) {
      case Step::slot:
        if (s.on) pass_on(s, lp);
        trail.branch = s.rng.uniform() < (s.on ? stop_ : start_);
        if (trail.branch) s.on ^= 1;
        lp.send(lp.id(), 1, {Step::slot});
        break;
      case Step::arrival:
        trail.branch = s.queued == buffer;
        if (trail.branch) {
          ++s.lost;
          break;
        }
        s.cells_ahead += s.queued;
        ++s.histogram[bin(s.queued)];
        if (++s.queued == 1) serve(lp);
        break;
      case Step::transfer:
        --s.queued;
        pass_on(s, lp);
        if (s.queued != 0) serve(lp);
        break;
      case Step::cell:
        pass_on(s, lp);
        trail.branch = s.rng.uniform() < stop_;
        lp.send(lp.id(), trail.branch ? 1 + silent_slots(s) : 1, {Step::cell});
        break;
    }
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    switch (message.step) {
      case Step::slot:
        if (trail.branch) s.on ^= 1;
        s.rng.undo();
        if (s.on) --s.sent;
        break;
      case Step::arrival:
        if (trail.branch) {
          --s.lost;
          break;
        }
        --s.queued;
        --s.histogram[bin(s.queued)];
        s.cells_ahead -= s.queued;
        break;
      case Step::transfer:
        --s.sent;
        ++s.queued;
        break;
      case Step::cell:
        if (trail.branch) s.rng.undo();
        s.rng.undo();
        --s.sent;
        break;
    }
  }

  Results results(const FinalStates<State>& lps) const {
    std::uint64_t offered = 0;
    std::uint64_t lost = 0;
    std::uint64_t ahead = 0;
    std::vector<std::uint64_t> histogram(bins);
    for (LpId lp = 0; lp < sources_; ++lp) offered += lps[lp].sent;
    for (LpId lp = sources_; lp <= root_; ++lp) {
      const State& s = lps[lp];
      lost += s.lost;
      ahead += s.cells_ahead;
      for (std::uint32_t i = 0; i < bins; ++i) histogram[i] += s.histogram[i];
    }
    return {{"cells_offered", offered},
            {"cells_delivered", lps[root_].sent},
            {"cells_lost", lost},
            {"cells_ahead", ahead},
            {"loss_probability", static_cast<double>(lost) / static_cast<double>(offered)},
            {"queue_histogram", histogram}};
  }

 private:
  std::uint32_t bin(std::uint32_t queued) const { return queued * bins / buffer; }

  /// Levels are numbered one after the other and shrink by the fan-in, so one formula serves all.
  LpId parent_of(LpId lp) const { return sources_ + lp / fan_in; }

  /// Between two bursts. The number is geometric, as if each slot had its own draw.
  double silent_slots(State& s) const {
    return 1 + std::floor(-silence_ * std::log(s.rng.uniform()));
  }

  void pass_on(State& s, Context<Message>& lp) const {
    ++s.sent;
    if (lp.id() != root_) lp.send(parent_of(lp.id()), 1, {Step::arrival});
  }

  void serve(Context<Message>& lp) const {
    const std::uint32_t level = (lp.id() >= second_level_) + (lp.id() == root_);
    lp.send(lp.id(), service_[level], {Step::transfer});
  }

  double active_ = 0;
  double stop_ = 0;
  double start_ = 0;
  double silence_ = 0;
  LpId sources_ = 0;       // also the first multiplexor
  LpId second_level_ = 0;  // its first LP
  LpId root_ = 0;
  std::array<double, 3> service_{};
};

}  // namespace tw::models

TWSTUDY_MODEL(tw::models::Atm);
