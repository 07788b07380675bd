// What every engine derives from a model and its settings, and reports from its final states.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "sim/core/simulation.hpp"
#include "sim/core/sizes.hpp"
#include "sim/core/types.hpp"
#include "twstudy/detail/split_mix.hpp"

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

/// Hashes the states in LP order, 8 bytes at a time, each through SplitMix64's finaliser.
/// Records carry the value, so it must never change.
template <class State>
std::uint64_t digest_of(const FinalStates<State>& states) {
  std::uint64_t hash = 0;
  for (LpId lp = 0; lp < states.size(); ++lp) {
    const auto* bytes = reinterpret_cast<const std::byte*>(&states[lp]);
    const std::size_t size = size_with_tail(states[lp]);
    for (std::size_t at = 0; at < size; at += 8) {
      std::uint64_t word = 0;
      std::memcpy(&word, bytes + at, std::min<std::size_t>(8, size - at));
      hash = detail::split_mix(hash ^ word);
    }
  }
  return hash;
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
