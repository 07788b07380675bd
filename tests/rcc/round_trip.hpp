// Runs a handler as written and as rcc made it, forwards and backwards, from random states.
#pragma once

#include <optional>
#include <random>
#include <string>
#include <vector>

#include "sim/core/guard.hpp"
#include "sim/core/state_memory.hpp"
#include "sim/core/summary.hpp"
#include "tests/rcc/handlers.hpp"

namespace subject {

/// Random bytes, with the members that have rules made to keep them.
inline State random_state(std::mt19937& random) {
  std::array<unsigned char, sizeof(State)> bytes{};
  for (unsigned char& byte : bytes) byte = random() % 4 == 0 ? 0 : random();
  auto s = std::bit_cast<State>(bytes);
  s.rng = tw::Clcg4(random() % 100, 0);
  s.x = static_cast<double>(random() % 1000) / 7;
  s.y = 1e-9 * s.x;
  s.z = static_cast<float>(s.x);
  s.n = static_cast<int>(random() % 2000) - 1000;
  s.flag = random() % 2 == 0;
  s.colour = static_cast<Colour>(random() % 3);
  s.queue = {};
  for (auto items = random() % 5; items != 0; --items) s.queue.insert(random());
  return s;
}

inline Message random_message(std::mt19937& random) {
  const auto word = [&] { return static_cast<unsigned>(random()); };
  return {word(), word(), word() % 100 / 70.0, {word(), static_cast<short>(word()), {1, 200}}};
}

template <class T>
std::string bytes_of(const T& object) {
  return {reinterpret_cast<const char*>(&object), sizeof object};
}

inline const std::string thrown = "an exception";

/// One LP, with all that a mode keeps for it.
template <class S>
class Bench {
 public:
  Bench(tw::Arena& arena, const State& first)
      : log(arena),
        memory_(arena, {}),
        lps_(arena, 1, sizeof(S)),
        outbox_(arena, sizeof(tw::Event<Message>), {1e9, 4, 100, 0}),
        guard_(arena, true, sizeof(S), copier(arena)) {
    memory_.run(2, [&] { static_cast<State&>(lps_.create(0).state) = first; });
    if constexpr (tw::OwnsMemory<S>) changes_.emplace(memory_.heap(), arena);
  }

  tw::Changes* changes() { return changes_ ? &*changes_ : nullptr; }
  std::uint64_t log_end() const { return log.index_of(log.mark()); }

  /// Returns all that the handler did: its state, its trail and its sends. Or else `thrown`.
  template <class Handler>
  std::string run(Handler handler) {
    tw::Invocation<Message> call(outbox_, 2, {0.75, 0, 0}, 0);
    Trail trail{};
    bool threw = false;
    try {
      memory_.run(2, [&] { handler(lps_[0].state, trail, call.context); });
    } catch (...) {
      threw = true;
    }
    const tw::Bytes value = values_.of(lps_[0].state);
    std::string seen =
        std::string(reinterpret_cast<const char*>(value.data()), value.size()) + bytes_of(trail);
    for (tw::EventHeader* sent : call.sent()) {
      seen += bytes_of(sent->key) + bytes_of(sent->target) +
              bytes_of(static_cast<tw::Event<Message>*>(sent)->message);
      outbox_.events.release(sent);
    }
    return threw ? thrown : seen;
  }

  // These three inside run().
  template <class Code>
  void guarded(S& s, Code code) {
    guard_.run(s, [&] { tw::StateHeap::copying_exceptions(code); });
  }
  void begin_event() {
    if constexpr (tw::OwnsMemory<S>) memory_.heap().log_event();
    open_.push_back(tw::Fifo<int>::first_index + events_++);
  }
  void end_undoing() {
    if constexpr (tw::OwnsMemory<S>) memory_.heap().undo_event(open_.back());
    open_.pop_back();
  }

  /// Commits all. Throws RunError if memory has leaked.
  void clean_up() {
    if constexpr (tw::OwnsMemory<S>) {
      for (; events_ != 0; --events_) memory_.heap().retire_event();
    }
    memory_.clean_up(lps_, [] {});
  }

  tw::WordLog log;

 private:
  struct Lp {
    S state;
  };

  auto copier(tw::Arena& arena) const {
    if constexpr (tw::OwnsMemory<S>) {
      return tw::InPlaceCopier({memory_.heap(), arena});
    } else {
      return memory_;
    }
  }

  tw::StateMemory<S> memory_;
  tw::LpTable<Lp> lps_;
  tw::Outbox outbox_;
  tw::Guard<S, std::conditional_t<tw::OwnsMemory<S>, tw::InPlaceCopier, tw::StateMemory<S>>> guard_;
  std::optional<tw::Changes> changes_;
  tw::StateValues<S> values_;
  std::uint64_t events_ = 0;
  std::pmr::vector<std::uint64_t> open_{
      outbox_.sent.get_allocator()};  // events that are not undone
};

/// The same events on three LPs: as written, in mode rcc and in mode iss.
template <class S>
class Chain {
 public:
  Chain(const Handlers<S>& handlers, tw::Arena& arena, const State& first)
      : handlers_(handlers), plain_(arena, first), taped_(arena, first), logged_(arena, first) {}

  /// These give "" if all is well. Without `kept`, the event is one that undo() will take back, and
  /// the plain LP cannot run it. An event that throws is rolled back at once.
  std::string run(const Message& m, bool kept) {
    Event& event =
        events_.emplace_back(Event{taped_.run([](auto&...) {}), m, 0, logged_.log_end(), 0});
    const std::string taped = taped_.run([&](S& s, Trail& trail, Lp& lp) {
      taped_.begin_event();
      taped_.guarded(s, [&] {
        event.saved = handlers_.taping(s, m, trail, lp, taped_.log, taped_.changes());
      });
    });
    const std::string logged = logged_.run([&](S& s, Trail& trail, Lp& lp) {
      logged_.begin_event();
      handlers_.logging(s, m, trail, lp, logged_.log, logged_.changes());
    });
    event.threw = taped == thrown;
    if constexpr (tw::OwnsMemory<S>) {
      taped_.changes()->forget();
      logged_.run(
          [&](S& s, auto&...) { tw::StateLog<S>(s, logged_.log, logged_.changes()).settle(); });
    }
    event.log_end = logged_.log_end();
    if (!kept) return event.threw ? undo() : "";
    const std::string expected = plain_.run([&](S& s, Trail& trail, Lp& lp) {
      if (!event.threw) return handlers_.original(s, m, trail, lp);
      S copy = s;
      handlers_.original(copy, m, trail, lp);
    });
    if (taped != expected) return "rcc's forward code differs from the original";
    if (logged != expected) return "iss's forward code differs from the original";
    return event.threw ? undo() : "";
  }

  std::size_t open_events() const { return events_.size(); }

  std::string undo() {
    const Event event = events_.back();
    events_.pop_back();
    if (event.before != taped_.run([&](S& s, Trail&, Lp& lp) {
          if (!event.threw) handlers_.reverse(s, event.message, lp, event.saved, taped_.log);
          taped_.end_undoing();
        })) {
      return "rcc's reverse code does not restore the state";
    }
    const std::string logged = logged_.run([&](S& s, Trail&, Lp&) {
      tw::StateLog<S>(s, logged_.log).restore(event.log_begin, event.log_end);
      logged_.end_undoing();
    });
    return logged != event.before ? "iss's log does not restore the state" : "";
  }

  void clean_up() {
    for (Bench<S>* bench : {&plain_, &taped_, &logged_}) bench->clean_up();
  }

 private:
  struct Event {
    std::string before;
    Message message;
    std::uint64_t saved;
    std::uint64_t log_begin;
    std::uint64_t log_end;
    bool threw = false;
  };

  const Handlers<S>& handlers_;
  Bench<S> plain_;
  Bench<S> taped_;
  Bench<S> logged_;
  std::vector<Event> events_;
};

/// Runs chains of `length` events, with containers each followed by a few that it undoes at once,
/// and then undoes all. Empty if all is well, or else what went wrong.
template <class S>
std::string round_trip(const Handlers<S>& handlers, int chains, int length = 4) {
  std::mt19937 random(1);
  tw::MachineMemory machine({});
  std::string problem;
  const auto repeat = [&](int times, auto step) {
    while (problem.empty() && times-- > 0) step();
  };
  repeat(chains, [&] {
    tw::Arena arena(machine);
    Chain<S> chain(handlers, arena, random_state(random));
    const auto undo_until = [&](std::size_t open) {
      repeat(static_cast<int>(chain.open_events() - open), [&] { problem = chain.undo(); });
    };
    repeat(length, [&] {
      problem = chain.run(random_message(random), true);
      const std::size_t kept = chain.open_events();
      const int early = tw::OwnsMemory<S> ? static_cast<int>(random() % 3) : 0;
      repeat(early, [&] { problem = chain.run(random_message(random), false); });
      undo_until(kept);
    });
    undo_until(0);
    if (problem.empty()) chain.clean_up();
  });
  return problem;
}

}  // namespace subject
