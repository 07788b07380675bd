// TCP-Tahoe flows, each over 8 routers with drop-tail queues. Time is in milliseconds, on a grid.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>

#include "twstudy/model.hpp"

namespace tw::models {

struct Tcp {
  static constexpr std::string_view about = "TCP-Tahoe flows over paths of 8 routers";
  static constexpr double default_end = 500;

  // A message's place on its way: 8 ports, the receiver, 8 ports back, and the sender.
  static constexpr std::uint8_t routers = 8;
  static constexpr std::uint8_t at_receiver = routers;
  static constexpr std::uint8_t at_sender = 2 * routers + 1;
  static constexpr std::uint8_t timer = at_sender + 1;

  /// In segments.
  struct Window {
    std::uint8_t flight;  // sent from the oldest that is not acknowledged
    std::uint8_t duplicates;
    std::uint8_t size;
    std::uint8_t credit;  // acknowledgements towards the next segment of congestion avoidance
    std::uint8_t threshold;
  };

  struct Sender {
    std::uint32_t acknowledged;
    std::uint32_t fast_retransmits;
    std::uint32_t timeouts;
    Window window;
    std::array<std::uint8_t, 7> unused;
  };
  struct Receiver {
    std::uint64_t waiting;  // bit i stands for segment expected + i
    std::uint32_t expected;
    std::uint32_t duplicates;
  };
  struct Port {
    std::uint64_t busy_until;  // in ticks
    std::uint64_t drops;
  };
  union State {
    Sender sender;
    Receiver receiver;
    Port port;
  };

  struct Message {
    static constexpr bool in_stream = true;
    std::uint32_t flow;
    std::uint32_t number;  // a segment; or the next one expected; or that when the timer was set
    std::uint16_t place;
    std::uint16_t backoff;  // of the timer
  };

  /// What a host's event overwrote.
  struct Step {
    std::uint8_t advance;  // segments newly acknowledged, or newly in order
    Window window;
    std::uint8_t fresh;  // the receiver did not have the segment
    std::uint8_t unused;
  };
  union Trail {
    std::uint64_t busy_until;
    Step step;
  };

  std::uint32_t flows = 4096;
  std::uint32_t share = 16;
  std::uint32_t window = 32;
  std::uint32_t buffer = 32;
  std::uint32_t segments = 1'000'000'000;
  double service = 0.125;
  double delay = 1;
  double timeout = 100;

  void parameters(Parameters& p) {
    p.add("flows", flows, 1, 50'000'000, "pairs of a sender and a receiver");
    p.add("share", share, 1, 1'000'000, "flows through each router");
    p.add("window", window, 1, 64, "the receiver's window, in segments");
    p.add("buffer", buffer, 1, 1'000'000, "segments that a router's port holds");
    p.add("segments", segments, 1, 4'000'000'000, "segments that each flow has to send");
    p.add("service", service, 0.001, 1e3, "time for a router to send a segment");
    p.add("delay", delay, 0.001, 1e4, "time along a link");
    p.add("timeout", timeout, 0.001, 1e6, "period of the retransmission timer");
  }

  void prepare() {
    width_ = (flows + share - 1) / share;
    service_ = std::llround(service / tick);
    delay_ = std::llround(delay / tick);
    timeout_ = std::llround(timeout / tick);
  }

  LpId lp_count() const { return 2 * flows + 2 * routers * width_; }
  std::uint64_t initial_events() const { return 2ULL * flows; }
  double least_delay() const { return static_cast<double>(delay_) * tick; }

  /// Each PE gets the same part of the senders, of the receivers, and of each stage of routers.
  PeId pe_of(LpId lp, PeId pes) const {
    const bool host = lp < 2 * flows;
    const std::uint64_t count = host ? flows : width_;
    return static_cast<PeId>((host ? lp : lp - 2 * flows) % count * pes / count);
  }

  void init(State& s, Context<Message>& lp) const {
    const LpId id = lp.id();
    if (id >= 2 * flows) {
      s.port = {service_at(id < 2 * flows + routers * width_ ? 0 : at_sender), 0};
    } else if (id >= flows) {
      s.receiver = {};
    } else {
      s.sender.window = {.flight = 1,
                         .duplicates = 0,
                         .size = 1,
                         .credit = 0,
                         .threshold = static_cast<std::uint8_t>(window)};
      const std::uint64_t start = lp.stream().below(static_cast<std::uint32_t>(timer * delay_));
      send({id, 0, 0, 0}, start + delay_, lp);
      send({id, 0, timer, 0}, start + timeout_, lp);
    }
  }

  void forward(State& s, const Message& m, Trail& trail, Context<Message>& lp) const {
    if (m.place == at_receiver) {
      trail.step = receive(s.receiver, m.number);
      send({m.flow, s.receiver.expected, at_receiver + 1, 0}, delay_, lp);
    } else if (m.place < at_sender) {
      trail.busy_until = s.port.busy_until;
      relay(s.port, m, lp);
    } else {
      const std::uint32_t before = s.sender.acknowledged;
      const Window old = s.sender.window;
      if (m.place == timer) {
        check_progress(s.sender, m, lp);
      } else {
        acknowledge(s.sender, m.number);
      }
      trail.step = {static_cast<std::uint8_t>(s.sender.acknowledged - before), old, 0, 0};
      fill_window(s.sender, m.flow, lp);
    }
  }

  void reverse(State& s, const Message& m, const Trail& trail) const {
    if (m.place == at_receiver) {
      unreceive(s.receiver, m.number, trail.step);
    } else if (m.place < at_sender) {
      if (s.port.busy_until == trail.busy_until) --s.port.drops;
      s.port.busy_until = trail.busy_until;
    } else {
      Sender& sender = s.sender;
      if (m.place == timer && has_expired(sender, m)) --sender.timeouts;
      if (sender.window.duplicates == 3 && trail.step.window.duplicates == 2)
        --sender.fast_retransmits;
      sender.acknowledged -= trail.step.advance;
      sender.window = trail.step.window;
    }
  }

  /// What rebuild() cannot work out. It is 0 for a packet that meets a queue, or that follows one
  /// which met none; for a segment in order; and for the usual acknowledgement.
  std::uint64_t residue(const State& s, const Message& m, const Trail& trail,
                        const Moment& at) const {
    if (m.place == at_receiver) {
      if (trail.step.advance != 0) return trail.step.advance - 1;
      return (std::uint64_t{1} + trail.step.fresh) << 8 |
             static_cast<std::uint8_t>(m.number - s.receiver.expected);
    }
    if (m.place < at_sender) {
      const std::uint64_t took = service_at(m.place);
      return s.port.busy_until - took > ticks(at.now)
                 ? 0
                 : (trail.busy_until - ticks(at.before)) ^ took;
    }
    if (m.place == at_sender) return packed(trail.step) ^ packed(usual_step(s.sender.window));
    const std::uint64_t progress = s.sender.acknowledged - m.number;
    return (progress != 0 ? progress : packed(trail.step)) << 3 | m.backoff;
  }

  Rebuilt<Message, Trail> rebuild(const State& s, const Message& sent, std::uint64_t residue,
                                  const Moment& at) const {
    Message m{sent.flow, sent.number, static_cast<std::uint16_t>(sent.place - 1), 0};
    Trail trail{};
    if (sent.place == timer) {
      const bool expired = sent.backoff != 0;
      m = {sent.flow, sent.number - static_cast<std::uint32_t>(expired ? 0 : residue >> 3), timer,
           static_cast<std::uint16_t>(residue % 8)};
      trail.step = expired ? unpacked(residue >> 3) : Step{0, s.sender.window, 0, 0};
    } else if (sent.place == 0) {
      m = {sent.flow, s.sender.acknowledged, at_sender, 0};
      trail.step = unpacked(residue ^ packed(usual_step(s.sender.window)));
    } else if (m.place == at_receiver) {
      const bool in_order = residue >> 8 == 0;
      trail.step = {
          static_cast<std::uint8_t>(in_order ? residue + 1 : 0), {}, residue >> 8 != 1, 0};
      m.number += in_order ? -trail.step.advance : static_cast<std::int8_t>(residue);
    } else {
      const std::uint64_t took = service_at(m.place);
      const std::uint64_t start = s.port.busy_until - took;
      trail.busy_until = start > ticks(at.now) ? start : ticks(at.before) + (residue ^ took);
    }
    return {m, trail, lp_at(m.flow, m.place == 0 ? at_sender : m.place - 1)};
  }

  Results results(const FinalStates<State>& lps) const {
    std::array<std::uint64_t, 5> sums{};
    for (LpId flow = 0; flow < flows; ++flow) {
      sums[0] += lps[flows + flow].receiver.expected;
      sums[1] += lps[flows + flow].receiver.duplicates;
      sums[2] += lps[flow].sender.fast_retransmits;
      sums[3] += lps[flow].sender.timeouts;
    }
    for (LpId port = 2 * flows; port < lps.size(); ++port) sums[4] += lps[port].port.drops;
    return {{"segments_delivered", sums[0]},
            {"duplicates", sums[1]},
            {"fast_retransmits", sums[2]},
            {"timeouts", sums[3]},
            {"drops", sums[4]}};
  }

 private:
  static constexpr double tick = 0x1p-10;
  static constexpr std::uint16_t most_backoff = 6;

  /// Primes above any number of flows, so that each stage deals the flows out afresh, and evenly.
  static constexpr std::array<std::uint64_t, routers> shuffle{
      1, 67'867'979, 86'028'157, 104'395'303, 122'949'829, 141'650'963, 160'481'219, 179'424'691};

  static std::uint64_t ticks(double time) { return static_cast<std::int64_t>(time / tick); }

  std::uint64_t service_at(std::uint16_t place) const {
    return place < at_receiver ? service_ : (service_ + 31) / 32;
  }

  LpId lp_at(std::uint32_t flow, unsigned place) const {
    if (place >= at_sender) return flow;
    if (place == at_receiver) return flows + flow;
    const bool back = place > at_receiver;
    const unsigned stage = back ? 2 * routers - place : place;
    const auto router = static_cast<std::uint32_t>(flow * shuffle[stage] % flows) / share;
    return 2 * flows + (stage + (back ? routers : 0)) * width_ + router;
  }

  void send(const Message& m, std::uint64_t after, Context<Message>& lp) const {
    lp.send(lp_at(m.flow, m.place), static_cast<double>(static_cast<std::int64_t>(after)) * tick,
            m);
  }

  void relay(Port& port, const Message& m, Context<Message>& lp) const {
    const std::uint64_t now = ticks(lp.now());
    const std::uint64_t done =
        (port.busy_until > now ? port.busy_until : now) + service_at(m.place);
    if (done - now > buffer * service_) {
      ++port.drops;
      return;
    }
    port.busy_until = done;
    send({m.flow, m.number, static_cast<std::uint16_t>(m.place + 1), 0}, done - now + delay_, lp);
  }

  /// Only work that will be undone brings a segment, or an acknowledgement, from beyond any window.
  static Step receive(Receiver& r, std::uint32_t number) {
    if (number < r.expected || number - r.expected >= 64 ||
        (r.waiting >> (number - r.expected) & 1) != 0) {
      ++r.duplicates;
      return {};
    }
    const std::uint64_t held = r.waiting | 1ULL << (number - r.expected);
    const int advance = std::countr_one(held);
    r.expected += advance;
    r.waiting = advance == 64 ? 0 : held >> advance;
    return {static_cast<std::uint8_t>(advance), {}, 1, 0};
  }

  static void unreceive(Receiver& r, std::uint32_t number, const Step& step) {
    if (step.fresh == 0) {
      --r.duplicates;
      return;
    }
    r.expected -= step.advance;
    const std::uint64_t held = step.advance == 64 ? ~0ULL : ~(~r.waiting << step.advance);
    r.waiting = held ^ 1ULL << (number - r.expected);
  }

  void acknowledge(Sender& sender, std::uint32_t number) const {
    Window& w = sender.window;
    if (number <= sender.acknowledged) {
      if (w.flight == 0 || w.duplicates == 3 || ++w.duplicates != 3) return;
      ++sender.fast_retransmits;
      return restart(w);
    }
    const std::uint32_t advance = number - sender.acknowledged;
    if (advance > 64) return;
    sender.acknowledged += advance;
    w.flight = advance < w.flight ? w.flight - advance : 0;
    w.duplicates = 0;
    if (w.size == window || (w.size >= w.threshold && ++w.credit != w.size)) return;
    w.credit = 0;
    ++w.size;
  }

  /// Tahoe's answer to any loss: slow start again, from the oldest segment.
  static void restart(Window& w) {
    w.threshold = w.size < 4 ? 2 : w.size / 2;
    w.size = 1;
    w.credit = 0;
    w.flight = 0;
  }

  bool has_expired(const Sender& sender, const Message& m) const {
    return m.number == sender.acknowledged && m.number != segments;
  }

  /// The timer ticks for as long as the flow lasts, and expires if a whole period brought nothing.
  void check_progress(Sender& sender, const Message& m, Context<Message>& lp) const {
    if (sender.acknowledged == segments) return;
    std::uint16_t backoff = 0;
    if (has_expired(sender, m)) {
      backoff = m.backoff < most_backoff ? m.backoff + 1 : most_backoff;
      ++sender.timeouts;
      restart(sender.window);
    }
    send({m.flow, sender.acknowledged, timer, backoff}, timeout_ << backoff, lp);
  }

  void fill_window(Sender& sender, std::uint32_t flow, Context<Message>& lp) const {
    Window& w = sender.window;
    for (; w.flight < w.size && sender.acknowledged + w.flight < segments; ++w.flight) {
      send({flow, sender.acknowledged + w.flight, 0, 0}, delay_, lp);
    }
  }

  /// The step that leads to `after` if a full window got one segment acknowledged.
  Step usual_step(Window after) const {
    if (after.credit != 0) {
      --after.credit;
    } else if (after.size != window) {
      after.credit = --after.size >= after.threshold ? after.size - 1 : 0;
    }
    after.flight = after.size;
    return {1, after, 0, 0};
  }

  /// What most often differs from the usual step comes first.
  static std::uint64_t packed(const Step& step) {
    const Window& w = step.window;
    std::uint64_t bits = 0;
    for (const std::uint8_t byte :
         {w.threshold, w.credit, w.size, w.duplicates, w.flight, step.advance})
      bits = bits << 8 | byte;
    return bits;
  }

  static Step unpacked(std::uint64_t bits) {
    const auto byte = [&](int i) { return static_cast<std::uint8_t>(bits >> 8 * i); };
    return {byte(0), {byte(1), byte(2), byte(3), byte(4), byte(5)}, 0, 0};
  }

  LpId width_ = 0;             // routers in a stage
  std::uint64_t service_ = 0;  // these three in ticks
  std::uint64_t delay_ = 0;
  std::uint64_t timeout_ = 0;
};

}  // namespace tw::models

TWSTUDY_MODEL(tw::models::Tcp);
