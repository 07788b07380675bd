// Writes out the value of a State that has containers in it, and tells which types it may have.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <ranges>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "sim/values/pointers.hpp"
#include "sim/values/shape_of.hpp"

namespace tw_generated {

/// For each of the model's classes in a State that is not plain data, rcc writes one with
/// each(whole, visit), which calls visit(name, member).
template <class T>
struct Members;

}  // namespace tw_generated

namespace tw::flat {

using Out = std::vector<std::byte>;

template <class T>
concept Plain = std::is_trivially_copyable_v<T>;

template <class T>
concept Listed = requires {
  sizeof(tw_generated::Members<T>);
};

/// A class that is derived from a container may have more members, and inherits another `swap`.
template <class T>
concept Underived = requires {
  static_cast<void (T::*)(T&)>(&T::swap);
};

template <class T>
concept Container = std::ranges::forward_range<const T> && Underived<T> &&
    std::same_as<typename T::allocator_type, std::allocator<typename T::value_type>>;

/// An array that is not plain data counts too.
template <class T>
concept Sequence = Container<T> || std::is_array_v<T> ||
    std::same_as<T, std::array<typename T::value_type, std::tuple_size<T>::value>>;

template <class T>
concept Adapter = !std::ranges::range<T> && Underived<T> && Container<typename T::container_type>;

template <class T>
concept Optional = std::same_as<T, std::optional<typename T::value_type>>;

template <class T>
concept Variant = requires {
  std::variant_size<T>::value;
};

template <class T>
concept Tuple = requires {
  std::tuple_size<T>::value;
};

/// The container inside a queue or a stack, which is a protected member.
template <Adapter T>
const auto& inside(const T& adapter) {
  struct Opened : T {
    using T::c;
  };
  return adapter.*&Opened::c;
}

template <class T>
void append(const T* items, std::size_t count, Out& out) {
  const auto* const begin = reinterpret_cast<const std::byte*>(items);
  out.insert(out.end(), begin, begin + count * sizeof(T));
}

inline void append_number(FlatShape::Number number, Out& out) { append(&number, 1, out); }

template <class T>
void write(FlatShape& shape, const T& value, Out& out);

template <Plain T>
void write_plain(FlatShape& shape, const T* items, std::size_t count, Out& out) {
  if (std::exchange(shape.kind, FlatShape::Kind::plain) == FlatShape::Kind::unmet)
    shape.plain = shape_of<std::remove_cv_t<T>>();
  if (shape.plain.bytes == 0) return;
  append(items, count, out);
  for (std::size_t left = count; shape.plain.has_unused_bytes && left != 0; --left)
    clear_unused(shape.plain, out.data() + out.size() - left * sizeof(T));
}

/// The order of an unordered container is no part of its value, so its items are sorted.
template <class T>
void write_items(FlatShape& shape, const T& items, Out& out) {
  using Item = std::ranges::range_value_t<const T>;
  append_number(std::ranges::distance(items), out);
  if constexpr (requires { typename T::hasher; }) {
    std::vector<std::string> values;
    Out one;
    for (const Item& item : items) {
      one.clear();
      write(shape, item, one);
      values.emplace_back(reinterpret_cast<const char*>(one.data()), one.size());
    }
    std::sort(values.begin(), values.end());
    for (const std::string& value : values) append(value.data(), value.size(), out);
  } else if constexpr (Plain<Item> && std::ranges::contiguous_range<const T>) {
    write_plain(shape, std::ranges::data(items), std::ranges::size(items), out);
  } else {
    for (const Item& item : items) write(shape, item, out);
  }
}

template <class T, class Visit>
void each_member(const T& whole, Visit visit) {
  if constexpr (Listed<T>) {
    tw_generated::Members<T>::each(whole, visit);
  } else if constexpr (requires { whole.first, whole.second, std::tuple_size<T>::value; }) {
    visit("first", whole.first);
    visit("second", whole.second);
  } else if constexpr (Tuple<T>) {
    std::apply([&](const auto&... each) { (visit("", each), ...); }, whole);
  } else {
    [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      members::apply(
          whole, [&](const auto&... each) { (visit(members::name_of<T, Index>(), each), ...); });
    }
    (std::make_index_sequence<members::leading<T>()>());
  }
}

/// Appends the value to `out`.
template <class T>
[[gnu::noinline]] void write(FlatShape& shape, const T& value, Out& out) {
  using Kind = FlatShape::Kind;
  if constexpr (Plain<T>) {
    write_plain(shape, std::addressof(value), 1, out);
  } else if constexpr (!Listed<T> && Sequence<T>) {
    shape.kind = Kind::list;
    write_items(shape.part(0), value, out);
  } else if constexpr (!Listed<T> && Adapter<T>) {
    write(shape, inside(value), out);
  } else if constexpr (Optional<T>) {
    shape.kind = Kind::optional;
    append_number(value.has_value() ? 1 : 0, out);
    if (value.has_value()) write(shape.part(0), *value, out);
  } else if constexpr (Variant<T>) {
    shape.kind = Kind::variant;
    append_number(value.index(), out);
    std::visit([&](const auto& held) { write(shape.part(value.index()), held, out); }, value);
  } else {
    shape.kind = Kind::record;
    each_member(value,
                [&, index = std::size_t{0}](std::string_view name, const auto& member) mutable {
                  FlatShape& part = shape.part(index++);
                  part.name = name;
                  part.offset = reinterpret_cast<std::uintptr_t>(std::addressof(member)) -
                                reinterpret_cast<std::uintptr_t>(std::addressof(value));
                  part.bytes = sizeof member;
                  write(part, member, out);
                });
  }
}

/// Whether a State may have a T in it. `Around` are the types that are being asked about already.
template <class T, class... Around>
constexpr bool is_fit();

/// The compiler's error names the member, as this function's first argument.
template <auto Member, bool IsFit>
constexpr bool member_of_state() {
  static_assert(IsFit,
                "twstudy cannot copy and compare the member of State that is named above. State "
                "may hold plain data, the standard containers and strings, and structs of those, "
                "but no pointers or iterators. With NO_RCC such a struct must have only public "
                "members, and no "
                "constructor or base");
  return true;  // or each struct around it would be named too
}

template <class T, class... Around, std::size_t... Index>
constexpr bool members_are_fit(std::index_sequence<Index...>) {
  return (member_of_state<members::address_of<T, Index>(),
                          is_fit<members::TypeOf<T, Index>, T, Around...>()>() &&
          ...);
}

template <class... Around, template <class...> class Whole, class... Parts>
constexpr bool parts_are_fit(std::type_identity<Whole<Parts...>>) {
  return (is_fit<std::remove_cv_t<Parts>, Around...>() && ...);
}

template <class T, class... Around>
constexpr bool is_fit() {
  constexpr bool is_known = (std::is_same_v<T, Around> || ...) || Listed<T>;
  if constexpr (is_known || std::is_reference_v<T> || std::is_pointer_v<T> || alignof(T) > 16) {
    return is_known;
  } else if constexpr (Plain<T>) {
    return (std::is_array_v<T> || std::is_copy_constructible_v<T>)&&!pointers::is_in_any<T>();
  } else if constexpr (Sequence<T>) {
    return is_fit<std::ranges::range_value_t<const T>, Around...>();
  } else if constexpr (Adapter<T>) {
    return is_fit<typename T::container_type, Around...>();
  } else if constexpr (Optional<T> || Variant<T> || Tuple<T>) {
    return parts_are_fit<Around...>(std::type_identity<T>());
  } else if constexpr (members::Visible<T>) {
    return members_are_fit<T, Around...>(std::make_index_sequence<members::leading<T>()>());
  } else {
    return false;
  }
}

/// Gives a short error unless the kernel can copy and compare such a state.
template <class State>
constexpr bool require_fit() {
  if constexpr (Plain<State>) {
    static_assert(!pointers::is_in_any<State>(), "State must not be a pointer");
    return true;
  } else {
    static_assert(is_fit<State>(),
                  "twstudy cannot see the members of State. With NO_RCC, a State that has "
                  "containers must have only public members, at most 64, and no constructor or "
                  "base");
    static_assert(std::is_copy_constructible_v<State>, "State needs a copy constructor");
    return is_fit<State>() && std::is_copy_constructible_v<State>;
  }
}

}  // namespace tw::flat
