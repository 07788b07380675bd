// Finds the pointers in plain data. A copy of a State would not restore what one leads to, and its
// address would be part of the digest.
#pragma once

#include <array>
#include <functional>
#include <iterator>
#include <optional>
#include <ranges>
#include <type_traits>
#include <utility>
#include <variant>

#include "sim/values/members.hpp"

namespace tw::pointers {

template <class T>
concept Iterator = requires {
  typename std::iterator_traits<T>::iterator_category;
};

/// Such as a std::span or a std::string_view.
template <class T>
concept View = std::ranges::borrowed_range<T> && std::ranges::contiguous_range<T>;

template <class T>
concept Pointer = std::is_pointer_v<T> || Iterator<T> || View<T> ||
    !std::is_same_v<std::unwrap_reference_t<T>, T>;

/// Whether one of the types is or holds a pointer. For a member of a struct, that is an error.
template <class... T>
constexpr bool is_in_any();

/// The compiler's error names the member, as this function's first argument.
template <auto Member>
constexpr void refuse_in_member() {
  static_assert(!is_in_any<std::remove_pointer_t<decltype(Member.of)>>(),
                "the member of State that is named above holds a pointer, an iterator or a view, "
                "which could lead anywhere; keep an index, a key or the value itself in its place");
}

template <class T, std::size_t N>
constexpr bool is_in(std::type_identity<T[N]>) {
  return is_in_any<T>();
}
template <class T, std::size_t N>
constexpr bool is_in(std::type_identity<std::array<T, N>>) {
  return is_in_any<T>();
}
template <class T>
constexpr bool is_in(std::type_identity<std::optional<T>>) {
  return is_in_any<T>();
}
template <class... T>
constexpr bool is_in(std::type_identity<std::variant<T...>>) {
  return is_in_any<T...>();
}
template <class A, class B>
constexpr bool is_in(std::type_identity<std::pair<A, B>>) {
  return is_in_any<A, B>();
}

template <class T>
constexpr bool is_in(std::type_identity<T>) {
  if constexpr (members::Visible<T>) {
    []<std::size_t... Index>(std::index_sequence<Index...>) {
      (refuse_in_member<members::address_of<T, Index>()>(), ...);
    }
    (std::make_index_sequence<members::leading<T>()>());
  }
  return Pointer<T>;
}

template <class... T>
constexpr bool is_in_any() {
  return (is_in(std::type_identity<std::remove_cv_t<T>>()) || ...);
}

}  // namespace tw::pointers
