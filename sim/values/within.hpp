// Questions about all the types that a State is made of.
#pragma once

#include "sim/values/flatten.hpp"

namespace tw::flat {

/// Whether `Test` holds for T or for a type within it. It is asked only of types whose parts cannot
/// be seen. `Around` are the types that are being asked about already.
template <template <class> class Test, class T, class... Around>
constexpr bool any_within() {
  if constexpr (std::is_scalar_v<T> || (std::is_same_v<T, Around> || ...)) {
    return false;
  } else if constexpr (Sequence<T>) {
    return any_within<Test, std::ranges::range_value_t<const T>, Around...>();
  } else if constexpr (Adapter<T>) {
    return any_within<Test, typename T::container_type, Around...>();
  } else if constexpr (Optional<T> || Variant<T> || Tuple<T>) {
    return []<template <class...> class Whole, class... Parts>(Whole<Parts...>*) {
      return (any_within<Test, std::remove_cv_t<Parts>, Around...>() || ...);
    }(static_cast<T*>(nullptr));
  } else if constexpr (members::Visible<T>) {
    return []<std::size_t... Index>(std::index_sequence<Index...>) {
      return (any_within<Test, members::TypeOf<T, Index>, T, Around...>() || ...);
    }
    (std::make_index_sequence<members::leading<T>()>());
  } else {
    return Test<T>::value;
  }
}

template <class T>
struct ShowsUnion : std::bool_constant<members::shows_union<T>()> {};

template <class T>
struct NeedsList : std::bool_constant<!Plain<T> && !Listed<T>> {};

template <class State>
inline constexpr bool has_union = any_within<ShowsUnion, State>();

/// Whether it has containers in a class whose members only rcc can find.
template <class State>
inline constexpr bool hides_members = any_within<NeedsList, State>();

}  // namespace tw::flat
