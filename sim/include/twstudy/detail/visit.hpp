// std::visit and std::for_each as plain branches, loops and calls. rcc reads these in place of the
// library's own, so that it can follow each lambda that they call.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <variant>

namespace tw::detail {

/// The first `Left` arguments are variants. Each in turn gives what it holds, which goes to the
/// back. The first one holds its type number `Index`, or a later one.
template <std::size_t Left, std::size_t Index, class Visitor, class First, class... Rest>
constexpr decltype(auto) visit_from(Visitor& visitor, First&& first, Rest&&... rest) {
  if constexpr (Index + 1 < std::variant_size_v<std::remove_cvref_t<First>>) {
    if (first.index() != Index) {
      return detail::visit_from<Left, Index + 1>(visitor, std::forward<First>(first),
                                                 std::forward<Rest>(rest)...);
    }
  }
  if constexpr (Left == 1) {
    return visitor(std::forward<Rest>(rest)..., std::get<Index>(std::forward<First>(first)));
  } else {
    return detail::visit_from<Left - 1, 0>(visitor, std::forward<Rest>(rest)...,
                                           std::get<Index>(std::forward<First>(first)));
  }
}

}  // namespace tw::detail

#ifdef TWSTUDY_RCC

// Each is more constrained than the library's, and so is chosen. The mark says to translate it.
namespace std {

template <class Visitor, class... Variants>
requires(sizeof...(Variants) != 0 &&
         (requires { variant_size<remove_cvref_t<Variants>>::value; } && ...))
    __attribute__((annotate("stand-in"))) constexpr decltype(auto)
        visit(Visitor&& visitor, Variants&&... variants) {
  return tw::detail::visit_from<sizeof...(Variants), 0>(visitor,
                                                        std::forward<Variants>(variants)...);
}

/// For a lambda with captures.
template <class Iterator, class Function>
requires(!is_copy_assignable_v<Function>) __attribute__((annotate("stand-in"))) constexpr Function
    for_each(Iterator first, Iterator last, Function function) {
  for (; first != last; ++first) function(*first);
  return function;
}

}  // namespace std

#endif
