// The one header that a model includes. docs/writing-a-model.md describes what a model offers.
#pragma once

#include <concepts>
#include <string_view>
#include <type_traits>

#include "twstudy/context.hpp"
#include "twstudy/parameters.hpp"
#include "twstudy/random.hpp"
#include "twstudy/results.hpp"
#include "twstudy/reversible.hpp"

namespace tw {

/// A type that the kernel may copy as bytes and place on any 8-byte boundary.
template <class T>
concept PlainData = std::is_trivially_copyable_v<T> && std::is_default_constructible_v<T> &&
                    alignof(T) <= 8;

template <class M>
concept Model = std::copy_constructible<M> && PlainData<typename M::State> &&
    PlainData<typename M::Message> && PlainData<typename M::Trail> &&
    requires(M& unset, const M& model, Parameters& parameters, typename M::State& state,
             const typename M::Message& message, typename M::Trail& trail,
             Context<typename M::Message>& lp) {
  std::string_view{M::about};
  static_cast<double>(M::default_end);
  unset.parameters(parameters);
  { model.lp_count() } -> std::convertible_to<LpId>;
  model.init(state, lp);
  model.forward(state, message, trail, lp);
};

/// A model that can run in mode rc.
template <class M>
concept Reversible = Model<M> &&
    requires(const M& model, typename M::State& state, const typename M::Message& message,
             const typename M::Trail& trail) {
  model.reverse(state, message, trail);
};

}  // namespace tw

/// Ends a model's file, outside any namespace, and names the model that the file's module holds.
#ifndef TWSTUDY_MODEL
#define TWSTUDY_MODEL(...) static_assert(tw::Model<__VA_ARGS__>)
#endif
