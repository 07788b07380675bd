// An open Jackson network of identical M/M/1 stations.
#pragma once

#include <cstdint>
#include <cstdio>
#include <stdexcept>

#include "twstudy/model.hpp"

struct Queues {
  static constexpr std::string_view about = "an open network of M/M/1 queues";
  static constexpr double default_end = 10000;

  struct State {
    tw::Clcg4 rng;
    std::uint64_t jobs;  // waiting or in service
    // Poisson arrivals see time averages, so counting at them needs no sum of times, which
    // subtraction could not undo.
    std::uint64_t arrivals;
    std::uint64_t jobs_seen;
  };

  enum class Step : std::uint8_t { arrival, transfer, finish };

  struct Message {
    Step step;
  };

  struct Trail {
    bool left;  // the job that finished left the network
  };

  tw::LpId stations = 256;
  double arrivals = 0.3;
  double onward = 0.5;
  bool trace = false;

  void parameters(tw::Parameters& p) {
    p.add("stations", stations, 1, 100'000'000, "number of stations");
    p.add("arrivals", arrivals, 1e-6, 1, "rate of arrivals from outside, at each station");
    p.add("onward", onward, 0, 0.999, "chance that a job goes on to another station");
    p.add("trace", trace, "write departures.csv");
  }

  void prepare() const {
    if (load() >= 1) throw std::invalid_argument("the queues would grow for ever; lower arrivals");
  }

  tw::LpId lp_count() const { return stations; }

  void init(State& s, tw::Context<Message>& lp) const {
    s.rng = lp.stream();
    lp.send(lp.id(), s.rng.exp(1 / arrivals), {Step::arrival});
  }

  void forward(State& s, const Message& message, Trail& trail, tw::Context<Message>& lp) const {
    if (message.step == Step::finish) {
      trail.left = s.rng.uniform() >= onward;
      if (!trail.left) lp.send(s.rng.below(stations), 0, {Step::transfer});
      if (--s.jobs != 0) lp.send(lp.id(), s.rng.exp(1), {Step::finish});
      return;
    }
    if (message.step == Step::arrival) {
      ++s.arrivals;
      s.jobs_seen += s.jobs;
      lp.send(lp.id(), s.rng.exp(1 / arrivals), {Step::arrival});
    }
    if (++s.jobs == 1) lp.send(lp.id(), s.rng.exp(1), {Step::finish});
  }

  void reverse(State& s, const Message& message, const Trail& trail) const {
    if (message.step == Step::finish) {
      if (s.jobs++ != 0) s.rng.undo();
      s.rng.undo(trail.left ? 1 : 2);
      return;
    }
    if (s.jobs-- == 1) s.rng.undo();
    if (message.step == Step::arrival) {
      s.rng.undo();
      s.jobs_seen -= s.jobs;
      --s.arrivals;
    }
  }

  void commit(const Message&, const Trail& trail, tw::LpId station, double time) const {
    if (!trace || !trail.left) return;
    static std::FILE* const file = std::fopen("departures.csv", "w");
    if (file == nullptr) throw std::runtime_error("cannot write departures.csv");
    std::fprintf(file, "%u,%.17g\n", station, time);  // one call, so that threads' lines stay whole
  }

  tw::Results results(const tw::FinalStates<State>& states) const {
    std::uint64_t arrived = 0;
    std::uint64_t seen = 0;
    std::uint64_t inside = 0;
    for (tw::LpId lp = 0; lp < states.size(); ++lp) {
      arrived += states[lp].arrivals;
      seen += states[lp].jobs_seen;
      inside += states[lp].jobs;
    }
    return {{"departures", arrived - inside},
            {"mean_jobs", static_cast<double>(seen) / static_cast<double>(arrived)},
            {"expected_jobs", load() / (1 - load())}};
  }

 private:
  double load() const { return arrivals / (1 - onward); }
};

TWSTUDY_MODEL(Queues);
