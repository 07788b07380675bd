// A network as users write one: a torus of routers with a queue for each output, and credits that
// stop a router from flooding the next one. Packets go along x first, and then along y.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <vector>

#include "twstudy/model.hpp"

struct Torus {
  static constexpr std::string_view about = "a torus of routers with credit flow control";
  static constexpr double default_end = 4000;

  static constexpr unsigned links = 4;  // right, left, up and down; the next output is the host
  static constexpr unsigned lanes = 4;  // by the high bits of the hops so far

  struct Packet {
    tw::LpId to = 0;
    std::uint16_t hops = 0;
    std::uint8_t came_by = links;
    std::uint8_t came_in_lane = 0;
    double born = 0;
  };

  struct Output {
    std::array<std::deque<Packet>, lanes> waiting;
    std::array<int, lanes> credits{};
    bool is_busy = false;
  };

  struct State {
    tw::Clcg4 rng;
    std::vector<Output> outputs;
    std::uint64_t delivered = 0;
    double latency = 0;
  };

  enum class Kind : std::uint8_t { inject, arrive, credit, sent };

  struct Message {
    Kind kind;
    std::uint8_t output;
    std::uint8_t lane;
    Packet packet;
  };

  struct Trail {
    Packet taken;
    double latency;
    std::uint8_t output;
    std::uint8_t lane_in;
    std::uint8_t lane_out;
    bool took;
  };

  tw::LpId side = 16;
  double gap = 24;
  double wire = 10;

  void parameters(tw::Parameters& p) {
    p.add("side", side, 2, 1024, "routers along each side");
    p.add("gap", gap, 1e-3, 1e6, "mean time between a host's packets");
    p.add("wire", wire, 1e-3, 1e6, "delay of a link");
  }

  tw::LpId lp_count() const { return side * side; }
  double least_delay() const { return wire; }

  void init(State& s, tw::Context<Message>& lp) const {
    s.rng = lp.stream();
    s.outputs.resize(links + 1);
    for (Output& output : s.outputs) output.credits.fill(8);
    lp.send(lp.id(), s.rng.exp(gap), {Kind::inject, 0, 0, {}});
  }

  void forward(State& s, const Message& m, Trail& trail, tw::Context<Message>& lp) const {
    trail.output = m.output;
    if (m.kind == Kind::inject) {
      const Packet packet{.to = s.rng.below(lp_count()), .born = lp.now()};
      lp.send(lp.id(), s.rng.exp(gap), m);
      enqueue(s, packet, trail, lp.id());
    } else if (m.kind == Kind::arrive) {
      enqueue(s, m.packet, trail, lp.id());
    } else if (m.kind == Kind::credit) {
      ++s.outputs[m.output].credits[m.lane];
    } else {
      s.outputs[m.output].is_busy = false;
    }
    transmit(s, trail.output, trail, lp);
  }

  void reverse(State& s, const Message& m, const Trail& trail) const {
    Output& output = s.outputs[trail.output];
    if (trail.took) {
      output.waiting[trail.lane_out].push_front(trail.taken);
      output.is_busy = false;
      if (trail.output == links) {
        --s.delivered;
        s.latency = trail.latency;
      } else {
        ++output.credits[trail.lane_out];
      }
    }
    if (m.kind == Kind::credit) {
      --output.credits[m.lane];
    } else if (m.kind == Kind::sent) {
      output.is_busy = true;
    } else {
      output.waiting[trail.lane_in].pop_back();
      if (m.kind == Kind::inject) s.rng.undo(2);
    }
  }

  tw::Results results(const tw::FinalStates<State>& all) const {
    std::uint64_t delivered = 0;
    double latency = 0;
    for (const State& s : all) {
      delivered += s.delivered;
      latency += s.latency;
    }
    return {{"delivered", delivered}, {"mean_latency", latency / static_cast<double>(delivered)}};
  }

 private:
  static constexpr double sending = 4;

  tw::LpId neighbour(tw::LpId from, unsigned link) const {
    const tw::LpId step = link % 2 == 0 ? 1 : side - 1;
    return link < 2 ? from - from % side + (from + step) % side : (from + step * side) % lp_count();
  }

  std::uint8_t route(tw::LpId from, tw::LpId to) const {
    const tw::LpId right = (to + side - from % side) % side;
    const tw::LpId up = (to / side + side - from / side) % side;
    if (right != 0) return 2 * right <= side ? 0 : 1;
    if (up != 0) return 2 * up <= side ? 2 : 3;
    return links;
  }

  void enqueue(State& s, const Packet& packet, Trail& trail, tw::LpId here) const {
    const std::uint8_t output = route(here, packet.to);
    const auto lane = static_cast<std::uint8_t>(packet.hops * lanes / (side + 1));
    s.outputs[output].waiting[lane].push_back(packet);
    trail.output = output;
    trail.lane_in = lane;
  }

  void transmit(State& s, std::uint8_t link, Trail& trail, tw::Context<Message>& lp) const {
    Output& output = s.outputs[link];
    if (output.is_busy) return;
    for (std::uint8_t lane = lanes; lane-- > 0;) {
      if (output.waiting[lane].empty() || output.credits[lane] == 0) continue;
      const Packet packet = output.waiting[lane].front();
      output.waiting[lane].pop_front();
      output.is_busy = true;
      trail.taken = packet;
      trail.lane_out = lane;
      trail.took = true;
      lp.send(lp.id(), sending, {Kind::sent, link, 0, {}});
      if (packet.came_by != links) {
        lp.send(neighbour(lp.id(), packet.came_by ^ 1U), wire,
                {Kind::credit, packet.came_by, packet.came_in_lane, {}});
      }
      if (link == links) {
        trail.latency = s.latency;
        s.latency += lp.now() - packet.born;
        ++s.delivered;
      } else {
        --output.credits[lane];
        const auto hops = static_cast<std::uint16_t>(packet.hops + 1);
        lp.send(neighbour(lp.id(), link), sending + wire,
                {Kind::arrive, 0, 0, {packet.to, hops, link, lane, packet.born}});
      }
      return;
    }
  }
};

TWSTUDY_MODEL(Torus);
