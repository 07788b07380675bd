// Works out the Kinds of a Message.
#pragma once

#include <bit>
#include <ranges>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

#include "sim/values/kinds.hpp"
#include "sim/values/shape_of.hpp"
#include "twstudy/detail/event.hpp"

namespace tw {
namespace kinds {

/// C++20 cannot list an enum's values, so those from -1 on are tried. Others go by their numbers.
inline constexpr int tried_values = 129;

template <class T>
const char* type_spelling() {
  return __PRETTY_FUNCTION__;
}

template <class E, int Number>
constexpr const char* value_spelling() {
  if constexpr (requires { typename std::integral_constant<E, static_cast<E>(Number)>; })
    return members::spelling<static_cast<E>(Number)>();
  return nullptr;
}

/// Each returns whether the type tells kinds apart, and if so completes the `kinds`, whose offset
/// is that of the object.
template <class T>
bool find(shapes::Of<T>, Kinds& kinds);

template <class... T>
bool find(shapes::Of<std::variant<T...>>, Kinds& kinds) {
  kinds.offset += shape_of<std::variant<T...>>().tag_offset;
  kinds.bytes = 1;
  std::uint64_t index = 0;
  (kinds.add_name(index++, type_spelling<T>()), ...);
  return true;
}

template <class E, int... Index>
void describe_enum(Kinds& kinds, std::integer_sequence<int, Index...>) {
  static constexpr std::array spellings{value_spelling<E, Index - 1>()...};
  kinds.bytes = sizeof(E);
  kinds.mask &= UINT64_MAX >> (64 - 8 * sizeof(E));
  for (int index = 0; index < tried_values; ++index) {
    if (spellings[index] != nullptr) kinds.add_name(index - 1, spellings[index]);
  }
}

/// Initialises a member that is an enum, and learns its type by that.
struct EnumSpy {
  Kinds& kinds;
  bool sets_bits;

  template <class E>
  requires std::is_enum_v<E>
  operator E() const {
    if (!sets_bits) describe_enum<E>(kinds, std::make_integer_sequence<int, tried_values>());
    return std::bit_cast<E>(static_cast<std::underlying_type_t<E>>(sets_bits ? -1 : 0));
  }
};

/// For a struct whose members cannot be visited, such as an enum and then a union with no name.
template <class T>
bool find_first_member(Kinds& kinds) {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"
#pragma GCC diagnostic ignored "-Wmissing-braces"
  if constexpr (std::is_aggregate_v<T> && requires { T{EnumSpy{kinds, false}}; }) {
    std::vector<std::uint64_t> set(sizeof(T) / 8 + 1);
    std::vector<std::uint64_t> clear = set;
    new (set.data()) T{EnumSpy{kinds, true}};
    new (clear.data()) T{EnumSpy{kinds, false}};
    kinds.mask &= set[0] ^ clear[0];
    return true;
  }
#pragma GCC diagnostic pop
  return false;
}

template <class T>
bool find(shapes::Of<T>, Kinds& kinds) {
  if constexpr (std::is_enum_v<T>) {
    describe_enum<T>(kinds, std::make_integer_sequence<int, tried_values>());
    return true;
  } else if constexpr (members::Visible<T>) {
    const Shape shape = shape_of<T>();
    const std::size_t begin = kinds.offset;
    std::size_t index = 0;
    return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      return ((kinds.offset = begin + shape.parts[index++].offset,
               find(shapes::Of<members::TypeOf<T, Index>>(), kinds)) ||
              ...);
    }
    (std::make_index_sequence<members::leading<T>()>());
  } else if constexpr (std::is_class_v<T> && !std::is_empty_v<T> && !std::ranges::range<T>) {
    return find_first_member<T>(kinds);
  } else {
    return false;
  }
}

}  // namespace kinds

template <class Message>
[[gnu::cold]] Kinds kinds_of() {
  const std::vector<std::uint64_t> room(sizeof(detail::Event<Message>) / 8 + 1);
  const auto* event = reinterpret_cast<const detail::Event<Message>*>(room.data());
  Kinds kinds{static_cast<std::size_t>(reinterpret_cast<const std::byte*>(&event->message) -
                                       reinterpret_cast<const std::byte*>(event))};
  return kinds::find(shapes::Of<Message>(), kinds) ? kinds : Kinds{};
}

}  // namespace tw
