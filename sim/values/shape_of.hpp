// Works out the Shape of a trivially copyable type.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <type_traits>
#include <utility>
#include <variant>

#include "sim/values/members.hpp"
#include "sim/values/shape.hpp"

namespace tw {

/// That of an empty class has no bytes.
template <class T>
[[gnu::cold, gnu::noinline]] Shape shape_of();

namespace shapes {

template <class T>
using Of = std::type_identity<T>;

// In shape.cpp, so that a module does not compile them.
Shape record(std::size_t bytes, std::vector<Shape> members);
Shape array(std::size_t bytes, Shape item);
Shape choice(std::size_t bytes, std::vector<Shape> parts, std::size_t (*chosen)(const std::byte*),
             std::size_t tag_offset);
Shape closed(std::vector<std::byte> mask, bool is_sure);

template <class T>
Shape closed() {
  std::vector<std::byte> mask(sizeof(T), std::byte{0xff});
#if __has_builtin(__builtin_clear_padding)
  __builtin_clear_padding(reinterpret_cast<T*>(mask.data()));
  const bool is_sure = !members::shows_union<T>();
#else
  const bool is_sure = std::has_unique_object_representations_v<T>;
#endif
  return closed(std::move(mask), is_sure);
}

template <class T, std::size_t... Index>
Shape record(std::index_sequence<Index...>) {
  const std::vector<std::byte> whole(sizeof(T));
  return members::apply(*reinterpret_cast<const T*>(whole.data()), [&]<class... M>(const M&... m) {
    std::vector<Shape> parts(sizeof...(M));
    ((parts[Index] = shape_of<std::remove_cv_t<M>>(),
      parts[Index].name = members::name_of<T, Index>(),
      parts[Index].offset =
          reinterpret_cast<const volatile std::byte*>(__builtin_addressof(m)) - whole.data()),
     ...);
    return record(sizeof(T), std::move(parts));
  });
}

template <class T>
Shape describe(Of<T>) {
  using Kind = Shape::Kind;
  if constexpr (std::is_empty_v<T>) {
    return {};
  } else if constexpr (std::is_enum_v<T>) {
    return shape_of<std::underlying_type_t<T>>();
  } else if constexpr (std::is_arithmetic_v<T>) {
    return {std::is_floating_point_v<T> ? Kind::real
            : std::is_signed_v<T>       ? Kind::signed_integer
                                        : Kind::unsigned_integer,
            sizeof(T)};
  } else if constexpr (members::Visible<T>) {
    return record<T>(std::make_index_sequence<members::leading<T>()>());
  } else {
    return closed<T>();
  }
}

template <class T, std::size_t N>
Shape describe(Of<T[N]>) {
  return array(sizeof(T[N]), shape_of<std::remove_cv_t<T>>());
}

template <class T, std::size_t N>
Shape describe(Of<std::array<T, N>>) {
  return array(sizeof(T) * N, shape_of<std::remove_cv_t<T>>());
}

// In libstdc++ and libc++, these two start with what they hold, and their tag follows that.

template <class T>
Shape describe(Of<std::optional<T>>) {
  const auto chosen = [](const std::byte* object) -> std::size_t {
    return reinterpret_cast<const std::optional<T>*>(object)->has_value() ? 1 : 0;
  };
  return choice(sizeof(std::optional<T>),
                {Shape{.name = "nothing"}, shape_of<std::remove_cv_t<T>>()}, chosen, sizeof(T));
}

template <class... T>
requires(sizeof...(T) < 255) Shape describe(Of<std::variant<T...>>) {
  const auto chosen = [](const std::byte* object) {
    return reinterpret_cast<const std::variant<T...>*>(object)->index();
  };
  constexpr std::size_t alignment = std::max({alignof(T)...});
  return choice(sizeof(std::variant<T...>), {shape_of<std::remove_cv_t<T>>()...}, chosen,
                (std::max({sizeof(T)...}) + alignment - 1) / alignment * alignment);
}

}  // namespace shapes

template <class T>
Shape shape_of() {
  return shapes::describe(shapes::Of<T>());
}

}  // namespace tw
