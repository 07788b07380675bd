// Calls a model's handlers, each of which may do without the trail.
#pragma once

#include "twstudy/context.hpp"

namespace tw {
namespace detail {

template <class M>
struct TrailType {
  struct Type {};
};

template <class M>
requires requires { typename M::Trail; }
struct TrailType<M> {
  using Type = typename M::Trail;
};

}  // namespace detail

/// An empty struct, if the model declares none.
template <class M>
using TrailOf = typename detail::TrailType<M>::Type;

namespace detail {

/// Whether a handler can be called with these arguments.
template <class M, class... Arguments>
concept Forwards = requires(const M& model, Arguments&... each) {
  model.forward(each...);
};
template <class M, class... Arguments>
concept Reverses = requires(const M& model, Arguments&... each) {
  model.reverse(each...);
};
template <class M, class... Arguments>
concept Reports = requires(const M& model, const Arguments&... each) {
  model.commit(each..., LpId{}, 0.0);
};

/// rcc translates this, and all that it calls.
template <class M, class State = typename M::State, class Message = typename M::Message>
[[gnu::always_inline]] inline void call_forward(const M& model, State& state,
                                                const Message& message, TrailOf<M>& trail,
                                                Context<Message>& lp) {
  if constexpr (Forwards<M, State, const Message, TrailOf<M>, Context<Message>>) {
    model.forward(state, message, trail, lp);
  } else {
    model.forward(state, message, lp);
  }
}

template <class M, class State, class Message>
[[gnu::always_inline]] inline void call_reverse(const M& model, State& state,
                                                const Message& message, const TrailOf<M>& trail) {
  if constexpr (Reverses<M, State, const Message, const TrailOf<M>>) {
    model.reverse(state, message, trail);
  } else {
    model.reverse(state, message);
  }
}

template <class M, class Message>
void call_commit(const M& model, const Message& message, const TrailOf<M>& trail, LpId lp,
                 double time) {
  if constexpr (Reports<M, Message, TrailOf<M>>) {
    model.commit(message, trail, lp, time);
  } else {
    model.commit(message, lp, time);
  }
}

}  // namespace detail
}  // namespace tw
