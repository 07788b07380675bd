// What the code that rcc generates refers to.
#pragma once

#include <cstddef>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

#include "sim/rcc_runtime/operations.hpp"
#include "sim/rcc_runtime/state_log.hpp"
#include "sim/rcc_runtime/tape.hpp"
#include "twstudy/detail/visit.hpp"

namespace tw_generated {

/// run(model, state, message, trail, context, tape), and undo_run without the trail.
/// trusts_model says whether these, or those of Iss, rely on a promise that rcc cannot check.
template <class Model>
struct Rcc;

/// run(model, state, message, trail, context, log).
template <class Model>
struct Iss;

/// The model's lambdas, and the functions that take them, as functions that record nothing.
template <class Model>
struct Lifted;

}  // namespace tw_generated

namespace tw {

template <class M>
concept Generated = requires {
  typename tw_generated::Rcc<M>::Tape;
};

template <class Base, class Derived>
constexpr auto& as_base(Derived&& object) {
  using Result =
      std::conditional_t<std::is_const_v<std::remove_reference_t<Derived>>, const Base, Base>;
  return (Result&)object;  // only this kind of cast reaches a private base
}

/// Unlike std::as_const, it takes a temporary too.
template <class T>
const T& as_const(const T& object) {
  return object;
}

template <class T>
std::remove_reference_t<T>& as_lvalue(T&& object) {
  return static_cast<std::remove_reference_t<T>&>(object);
}

template <class T>
T* pointer_to(const T& object) {
  return const_cast<T*>(std::addressof(object));
}

inline const void* byte_of(const void* object, std::size_t offset) {
  return static_cast<const std::byte*>(object) + offset;
}

// rcc turns a lambda into a function whose first parameters are its captures. This turns it back.
namespace lifting {

template <auto Function, class Captures, class Result, class... Parameters>
struct Closure {
  Result operator()(Parameters... arguments) const {
    return std::apply(
        [&](auto&... each) -> Result {
          return Function(each..., std::forward<Parameters>(arguments)...);
        },
        captures);
  }

  Captures captures;
};

template <auto Function, class Captures, class Result, class... All>
auto closure_of(const Captures& captures, Result (*)(All...)) {
  constexpr std::size_t captured = std::tuple_size_v<Captures>;
  return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
    return Closure<Function, Captures, Result,
                   std::tuple_element_t<captured + Index, std::tuple<All...>>...>{captures};
  }
  (std::make_index_sequence<sizeof...(All) - captured>());
}

template <class... Closures>
struct Overloaded : Closures... {
  using Closures::operator()...;
};

}  // namespace lifting

/// A generic lambda has a function for each set of types that it was called with.
template <auto... Functions, class... Captures>
auto lift(Captures&&... captures) {
  const auto tied = std::tie(captures...);
  return lifting::Overloaded<decltype(lifting::closure_of<Functions>(tied, Functions))...>{
      lifting::closure_of<Functions>(tied, Functions)...};
}

}  // namespace tw
