// rcc turns a lambda into a function whose first parameters are its captures. This turns it back.
#pragma once

#include <cstddef>
#include <tuple>
#include <utility>

namespace tw {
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
