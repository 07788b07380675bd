// What a model must have, and for each thing a short error that names it.
#pragma once

#include <concepts>
#include <cstddef>
#include <string_view>
#include <type_traits>

#include "twstudy/context.hpp"
#include "twstudy/detail/handlers.hpp"
#include "twstudy/parameters.hpp"

namespace tw {

/// A type that the kernel may copy as bytes and place on any 8-byte boundary.
template <class T>
concept PlainData = std::is_trivially_copyable_v<T> && std::is_default_constructible_v<T> &&
                    alignof(T) <= 8;

namespace detail {

/// Values, and not concepts, of which a compiler would print pages.
template <class M>
struct Has {
  static constexpr bool about = requires { std::string_view{M::about}; };
  static constexpr bool default_end = requires { static_cast<double>(M::default_end); };
  static constexpr bool state = requires {
    requires std::is_default_constructible_v<typename M::State> && alignof(typename M::State) <= 8;
  };
  static constexpr bool message = requires { requires PlainData<typename M::Message>; };
  static constexpr bool trail = PlainData<TrailOf<M>>;
  static constexpr bool lacks_default = requires {
    requires !std::is_default_constructible_v<typename M::State>;
  }
  || requires { requires !std::is_default_constructible_v<typename M::Message>; }
  || !std::is_default_constructible_v<TrailOf<M>>;
  static constexpr bool types = state && message && trail;
  static constexpr bool constructs = requires { M{}; };
  static constexpr bool parameters = requires(M & m, Parameters& p) { m.parameters(p); };
  static constexpr bool lp_count = requires(const M& m) {
    { m.lp_count() } -> std::convertible_to<LpId>;
  };
  static constexpr bool init =
      requires(const M& m, typename M::State& s, Context<typename M::Message>& lp) {
    m.init(s, lp);
  };
  static constexpr bool forward = requires {
    requires Forwards<M, typename M::State, const typename M::Message, TrailOf<M>,
                      Context<typename M::Message>> ||
        Forwards<M, typename M::State, const typename M::Message, Context<typename M::Message>>;
  };
  static constexpr bool all =
      about && default_end && types && constructs && parameters && lp_count && init && forward;
};

}  // namespace detail

template <class M>
concept Model = detail::Has<M>::all;

/// A model that can run in mode rc.
template <class M>
concept Reversible = Model<M> &&
    (detail::Reverses<M, typename M::State, const typename M::Message, const TrailOf<M>> ||
     detail::Reverses<M, typename M::State, const typename M::Message>);

namespace detail {

template <class M>
concept Commits = Reports<M, typename M::Message, TrailOf<M>> || Reports<M, typename M::Message>;

// A member that is optional, but cannot be called, was most likely meant to be.
template <class>
[[deprecated(
    "twstudy ignores reverse; make it `void reverse(State&, const Message&) const`, or with "
    "`const Trail&` after the message")]] constexpr void
odd_reverse() {}
template <class>
[[deprecated(
    "twstudy ignores commit; make it `void commit(const Message&, tw::LpId, double time) const`, "
    "or with `const Trail&` after the message")]] constexpr void
odd_commit() {}

template <class T>
constexpr bool tail_is_last() {
  if constexpr (Tailed<T> && std::is_standard_layout_v<T>) {
    return offsetof(T, tail) + sizeof(Tail) == sizeof(T);
  } else {
    return !Tailed<T>;
  }
}

template <class M>
constexpr void require_tails() {
  static_assert(!Tailed<typename M::State> || std::is_trivially_copyable_v<typename M::State>,
                "a State that has containers cannot have a `tail`; use a std::vector in its place");
  static_assert(tail_is_last<typename M::State>() && tail_is_last<typename M::Message>(),
                "a `tail` must be the last member of a struct of standard layout");
  static_assert(
      Tailed<typename M::State> == requires(const M& m) { m.state_tail_bytes(); },
      "`tw::Tail tail` in State, by that name, and `std::size_t state_tail_bytes() const` need "
      "each other");
  static_assert(
      Tailed<typename M::Message> == requires(const M& m) { m.message_tail_bytes(); },
      "`tw::Tail tail` in Message, by that name, and `std::size_t message_tail_bytes() const` need "
      "each other");
}

template <class M>
constexpr bool require_model() {
  using H = Has<M>;
  static_assert(H::about, "the model needs `static constexpr std::string_view about`");
  static_assert(H::default_end, "the model needs `static constexpr double default_end`");
  static_assert(
      !H::lacks_default,
      "`State`, `Message` and `Trail` need a default constructor. A std::variant has none "
      "if its first type is declared inside the model and has member initialisers; move "
      "that type out of the model");
  static_assert(H::state || H::lacks_default, "the model needs a `State`, aligned to 8 or less");
  static_assert(H::message || H::lacks_default,
                "the model needs a trivially copyable `Message`, aligned to 8 or less");
  static_assert(H::trail || H::lacks_default,
                "a `Trail` must be trivially copyable, and aligned to 8 or less");
  static_assert(H::constructs, "the model needs a default constructor");
  static_assert(H::parameters, "the model needs `void parameters(tw::Parameters&)`");
  static_assert(H::lp_count, "the model needs `tw::LpId lp_count() const`");
  static_assert(H::init || !H::types,
                "the model needs `void init(State&, tw::Context<Message>&) const`");
  static_assert(H::forward || !H::types,
                "the model needs `void forward(State&, const Message&, "
                "tw::Context<Message>&) const`, or with `Trail&` after the message");
  if constexpr (H::types) require_tails<M>();
  if constexpr (H::all && !Reversible<M> && requires { &M::reverse; }) odd_reverse<M>();
  if constexpr (H::all && !Commits<M> && requires { &M::commit; }) odd_commit<M>();
  return true;
}

}  // namespace detail
}  // namespace tw
