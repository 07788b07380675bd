// What every engine derives from a model and its settings, and reports from its final states.
#pragma once

#include <cstdint>
#include <vector>

#include "sim/core/simulation.hpp"
#include "sim/core/sizes.hpp"
#include "sim/core/types.hpp"
#include "sim/values/flatten.hpp"

namespace tw {

/// The events that `init` sends in all, or 0 if the model does not say.
template <Model M>
std::uint64_t initial_events(const M& model) {
  if constexpr (requires { model.initial_events(); }) return model.initial_events();
  return 0;
}

template <class M>
concept StatesLeastDelay = requires(const M& model) {
  model.least_delay();
};

/// Of an event from one LP to another, if the model states it.
template <Model M>
std::optional<double> least_delay(const M& model) {
  if constexpr (StatesLeastDelay<M>) return model.least_delay();
  return std::nullopt;
}

template <Model M>
SendRules send_rules(const M& model, const Settings& settings) {
  return {settings.end,  model.lp_count(),    settings.zero_delay_limit,
          settings.seed, message_tail(model), settings.extra_work};
}

/// Gives states as bytes that can be hashed and compared.
template <class State>
class StateValues {
 public:
  StateValues() {
    if constexpr (!OwnsMemory<State>) shape_ = {FlatShape::Kind::plain, shape_of<State>()};
  }

  /// It describes all the values given so far. A tail follows what it describes.
  const FlatShape& shape() const { return shape_; }

  /// Valid until the next call. A plain state is given as it is, with its unused bytes.
  Bytes of(const State& state) {
    if constexpr (OwnsMemory<State>) {
      flattened_.clear();
      flat::write(shape_, state, flattened_);
      return flattened_;
    } else {
      return {reinterpret_cast<const std::byte*>(&state), size_with_tail(state)};
    }
  }

 private:
  FlatShape shape_;
  std::vector<std::byte> flattened_;
};

/// Of the states in LP order.
template <class State>
std::uint64_t digest_of(const FinalStates<State>& states) {
  StateValues<State> values;
  std::uint64_t digest = 0;
  for (const State& state : states)
    digest = hash_value(values.shape().plain, values.of(state), digest);
  return digest;
}

/// Completes an outcome whose `pes` are filled in.
template <Model M>
[[gnu::noinline]] void summarise(const M& model, const FinalStates<typename M::State>& states,
                                 const Settings& settings, Outcome& outcome) {
  for (const PeOutcome& pe : outcome.pes) outcome.events += pe.events;
  outcome.digest = digest_of(states);
  if (settings.commits != nullptr) outcome.commit_digest = settings.commits->digest;
  if constexpr (requires { model.results(states); }) {
    if (settings.wants_results) outcome.results = model.results(states);
  }
}

}  // namespace tw
