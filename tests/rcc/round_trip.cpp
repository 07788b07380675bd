#include "tests/rcc/round_trip.hpp"

#include <random>

namespace subject {
namespace {

struct Event {
  State before;
  Message message;
  std::uint64_t saved;
  std::uint64_t log_begin;
};

/// Random bytes, with the members that have rules made to keep them.
State random_state(std::mt19937& random) {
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

Message random_message(std::mt19937& random) {
  const auto word = [&] { return static_cast<unsigned>(random()); };
  return {word(), word(), word() % 100 / 70.0, {word(), static_cast<short>(word()), {1, 200}}};
}

template <class T>
std::string bytes_of(const T& object) {
  return {reinterpret_cast<const char*>(&object), sizeof object};
}

class Bench {
 public:
  /// All that the handler did: its state, its trail and its sends.
  template <class Handler>
  std::string run(State& state, Handler handler) {
    tw::Invocation<Message> call(outbox_, 2, {0.75, 0, 0}, 0);
    Trail trail{};
    handler(trail, call.context);
    std::string seen = bytes_of(state) + bytes_of(trail);
    for (tw::EventHeader* sent : call.sent()) {
      seen += bytes_of(sent->key) + bytes_of(sent->target) +
              bytes_of(static_cast<tw::Event<Message>*>(sent)->message);
      outbox_.events.release(sent);
    }
    return seen;
  }

  std::pmr::monotonic_buffer_resource memory;
  tw::WordLog tapes{memory};
  tw::WordLog log{memory};

 private:
  tw::Outbox outbox_{memory, sizeof(tw::Event<Message>), {1e9, 4, 100, 0}};
};

std::string one_chain(const Handlers& handlers, std::mt19937& random) {
  Bench bench;
  State plain = random_state(random);
  State taped = plain;
  State logged = plain;
  const auto log_end = [&] { return bench.log.index_of(bench.log.mark()); };
  std::vector<Event> events;
  for (int i = 0; i < 4; ++i) {
    Event& event = events.emplace_back(Event{plain, random_message(random), 0, log_end()});
    const Message& m = event.message;
    const std::string expected =
        bench.run(plain, [&](Trail& trail, Lp& lp) { handlers.original(plain, m, trail, lp); });
    if (expected != bench.run(taped, [&](Trail& trail, Lp& lp) {
          event.saved = handlers.taping(taped, m, trail, lp, bench.tapes);
        })) {
      return "rcc's forward code differs from the original";
    }
    if (expected != bench.run(logged, [&](Trail& trail, Lp& lp) {
          handlers.logging(logged, m, trail, lp, bench.log);
        })) {
      return "iss's forward code differs from the original";
    }
  }
  for (std::uint64_t end = log_end(); !events.empty(); events.pop_back()) {
    const Event& event = events.back();
    const std::string expected = bytes_of(event.before) + bytes_of(Trail{});
    if (expected != bench.run(taped, [&](Trail&, Lp& lp) {
          handlers.reverse(taped, event.message, lp, event.saved, bench.tapes);
        })) {
      return "rcc's reverse code does not restore the state";
    }
    tw::StateLog<State>(logged, bench.log).restore(event.log_begin, end);
    end = event.log_begin;
    if (bytes_of(logged) != bytes_of(event.before)) return "iss's log does not restore the state";
  }
  return "";
}

}  // namespace

std::string round_trip(const Handlers& handlers, int chains) {
  std::mt19937 random(1);
  std::string problem;
  while (problem.empty() && chains-- > 0) problem = one_chain(handlers, random);
  return problem;
}

}  // namespace subject
