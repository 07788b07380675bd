// What every engine derives from a model and its settings, and reports from its final states.
#pragma once

#include <cstdint>

#include "sim/core/simulation.hpp"
#include "sim/core/sizes.hpp"
#include "sim/core/types.hpp"
#include "sim/values/shape_of.hpp"

namespace tw {

/// The events that `init` sends in all, or 0 if the model does not say.
template <Model M>
std::uint64_t initial_events(const M& model) {
  if constexpr (requires { model.initial_events(); }) {
    return model.initial_events();
  } else {
    return 0;
  }
}

template <Model M>
SendRules send_rules(const M& model, const Settings& settings) {
  return {settings.end, model.lp_count(), settings.zero_delay_limit, settings.seed,
          message_tail(model)};
}

/// Of the states in LP order.
template <class State>
std::uint64_t digest_of(const FinalStates<State>& states) {
  Digest digest(shape_of<State>());
  for (LpId lp = 0; lp < states.size(); ++lp)
    digest.add({reinterpret_cast<const std::byte*>(&states[lp]), size_with_tail(states[lp])});
  return digest.value();
}

/// Completes an outcome whose `pes` are filled in.
template <Model M>
[[gnu::noinline]] void summarise(const M& model, const FinalStates<typename M::State>& states,
                                 Outcome& outcome) {
  for (const PeOutcome& pe : outcome.pes) outcome.events += pe.events;
  outcome.digest = digest_of(states);
  if constexpr (requires { model.results(states); }) outcome.results = model.results(states);
}

}  // namespace tw
