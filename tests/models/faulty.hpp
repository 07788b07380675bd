// LP 0 sends LP 1 a token for each whole time. LP 1 ticks halfway between, and misbehaves if a
// token is missing, which only speculation can cause, or from the time `from` on.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <new>
#include <stdexcept>

#include "twstudy/model.hpp"

namespace tw::test {

struct Faulty {
  static constexpr std::string_view about = "a model whose handler goes wrong";
  static constexpr double default_end = 200;

  enum Kind {
    negative_delay,
    nan_delay,
    unknown_lp,
    exception,
    foreign_exception,
    bad_alloc,
    chain,
    flood,
    retraction,  // which only some kernels refuse
    kept_ids,    // no fault, but reverse cannot undo it
  };
  enum class Step : std::uint8_t { beat, token, tick, spin, multiply };

  struct State {
    std::uint64_t tokens;
    std::uint64_t ticks;
    std::uint64_t sum;
  };
  struct Message {
    Step step;
  };
  struct Trail {};

  int kind = negative_delay;
  double from = 1e9;

  void parameters(Parameters& p) {
    p.add("kind", kind, negative_delay, kept_ids, "what goes wrong");
    p.add("from", from, 0, 1e9, "when it goes wrong for good; 0 is in init");
  }

  LpId lp_count() const { return 2; }

  void init(State&, Context<Message>& lp) const {
    lp.send(lp.id(), lp.id() == 0 ? 0 : 1.5, {lp.id() == 0 ? Step::beat : Step::tick});
    if (from == 0 && lp.id() == 1) misbehave(lp);
  }

  void forward(State& s, const Message& message, Trail&, Context<Message>& lp) const {
    switch (message.step) {
      case Step::beat:
        lp.send(1, 1, {Step::token});
        lp.send(0, 1, message);
        break;
      case Step::token:
        ++s.tokens;
        break;
      case Step::tick:
        ++s.ticks;
        if (s.ticks != s.tokens || lp.now() >= from) misbehave(lp);
        s.sum += s.tokens;
        keep(s, lp.send(1, 1, message));
        break;
      case Step::spin:
        lp.send(1, 0, message);
        break;
      case Step::multiply:
        lp.send(0, 1, message);
        lp.send(1, 1, message);
        break;
    }
  }

  void reverse(State& s, const Message& message, const Trail&) const {
    if (message.step == Step::token) --s.tokens;
    if (message.step != Step::tick) return;
    s.sum -= s.tokens;
    --s.ticks;
  }

 private:
  void keep(State& s, EventId sent) const {
    if (kind == kept_ids) s.sum += std::bit_cast<std::array<std::uint64_t, 2>>(sent)[1];
  }

  void misbehave(Context<Message>& lp) const {
    if (kind == negative_delay) lp.send(0, -1, {});
    if (kind == nan_delay) lp.send(0, std::numeric_limits<double>::quiet_NaN(), {});
    if (kind == unknown_lp) lp.send(2, 1, {});
    if (kind == exception) throw std::runtime_error("a token is missing");
    if (kind == foreign_exception) throw 7;
    if (kind == bad_alloc) throw std::bad_alloc();
    if (kind == chain) lp.send(1, 0, {Step::spin});
    if (kind == retraction) lp.cancel(lp.send(1, 1, {Step::token}));
    if (kind == flood) lp.send(1, 1, {Step::multiply});
  }
};

}  // namespace tw::test

TWSTUDY_MODEL(tw::test::Faulty);
