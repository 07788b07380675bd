// Finds the members of a struct, for which C++20 has no direct way. It counts the initialisers that
// the struct takes, and then names as many in a structured binding.
#pragma once

#include <array>
#include <cstddef>
#include <cstdlib>
#include <string_view>
#include <tuple>
#include <type_traits>

namespace tw::members {

inline constexpr std::size_t most = 64;

/// The compiler spells a template's argument in the function's name.
template <class T>
constexpr bool is_unnamed() {
  constexpr std::array marks{"<unnamed struct>", "<unnamed union>",   "(unnamed struct",
                             "(unnamed union",   "(anonymous struct", "(anonymous union"};
  const std::string_view spelling = __PRETTY_FUNCTION__;
  for (const char* mark : marks) {
    if (spelling.find(mark) != std::string_view::npos) return true;
  }
  return false;
}

/// Stands for a member in a list of initialisers, and is never evaluated. If the member may be an
/// anonymous union or struct, or is a base of `Whole`, the list is ill-formed: a structured binding
/// might not compile then.
template <class Whole>
struct Plain {
  template <class T>
  static constexpr bool is_plain = !is_unnamed<T>() && !std::is_base_of_v<T, Whole>;

  template <class T>
  requires is_plain<T>
  operator T() const { std::abort(); }

  template <class T>
  requires(!is_plain<T>) operator T() const = delete;
};

/// Stands for a member that is not Plain. Where a conversion is deleted, Clang tries the first part
/// of the member instead, and so needs this too. It also fits if only that part is not Plain.
template <class Whole>
struct Odd {
  template <class T>
  requires(!Plain<Whole>::template is_plain<T>) operator T() const { std::abort(); }
};

/// The same, for a member of any type.
struct Any {
  template <class T>
  operator T() const {
    std::abort();
  }
};

struct AnyUnion {
  template <class T>
  requires std::is_union_v<T>
  operator T() const { std::abort(); }
};

/// For a struct with `Count` members. An initialiser {} takes up one member, even an array.
template <std::size_t Count>
struct With {
  template <class T>
  static constexpr bool fits = false;
  template <class T, class Last>
  static constexpr bool fits_with = false;
};

// TW_LIST(f, 2, 3) is f(name) for 8 * 2 + 3 different names.
// clang-format off
// NOLINTBEGIN(bugprone-macro-parentheses)
#define TW_ONES_0(f, n)
#define TW_ONES_1(f, n) f(n##1)
#define TW_ONES_2(f, n) TW_ONES_1(f, n) f(n##2)
#define TW_ONES_3(f, n) TW_ONES_2(f, n) f(n##3)
#define TW_ONES_4(f, n) TW_ONES_3(f, n) f(n##4)
#define TW_ONES_5(f, n) TW_ONES_4(f, n) f(n##5)
#define TW_ONES_6(f, n) TW_ONES_5(f, n) f(n##6)
#define TW_ONES_7(f, n) TW_ONES_6(f, n) f(n##7)
#define TW_ONES_8(f, n) TW_ONES_7(f, n) f(n##8)
#define TW_EIGHTS_0(f)
#define TW_EIGHTS_1(f) TW_ONES_8(f, m1)
#define TW_EIGHTS_2(f) TW_EIGHTS_1(f) TW_ONES_8(f, m2)
#define TW_EIGHTS_3(f) TW_EIGHTS_2(f) TW_ONES_8(f, m3)
#define TW_EIGHTS_4(f) TW_EIGHTS_3(f) TW_ONES_8(f, m4)
#define TW_EIGHTS_5(f) TW_EIGHTS_4(f) TW_ONES_8(f, m5)
#define TW_EIGHTS_6(f) TW_EIGHTS_5(f) TW_ONES_8(f, m6)
#define TW_EIGHTS_7(f) TW_EIGHTS_6(f) TW_ONES_8(f, m7)
#define TW_EIGHTS_8(f) TW_EIGHTS_7(f) TW_ONES_8(f, m8)
#define TW_LIST(f, eights, ones) TW_EIGHTS_##eights(f) TW_ONES_##ones(f, m0)
#define TW_BRACES(name) {},
#define TW_NAME(name) name,

#define TW_WITH(eights, ones)                                                                     \
  template <>                                                                                     \
  struct With<8 * eights + ones + 1> {                                                            \
    template <class T>                                                                            \
    static constexpr bool fits = requires { T{TW_LIST(TW_BRACES, eights, ones) {}}; };            \
    template <class T, class Last>                                                                \
    static constexpr bool fits_with = requires { T{TW_LIST(TW_BRACES, eights, ones) Last{}}; };   \
    template <class T, class Use>                                                                 \
    static constexpr auto apply(const T& whole, Use use) {                                        \
      const auto& [TW_LIST(TW_NAME, eights, ones) last] = whole;                                  \
      return use(TW_LIST(TW_NAME, eights, ones) last);                                            \
    }                                                                                             \
  };
#define TW_EIGHT_WITH(eights)                                                  \
  TW_WITH(eights, 0) TW_WITH(eights, 1) TW_WITH(eights, 2) TW_WITH(eights, 3)  \
  TW_WITH(eights, 4) TW_WITH(eights, 5) TW_WITH(eights, 6) TW_WITH(eights, 7)

TW_EIGHT_WITH(0) TW_EIGHT_WITH(1) TW_EIGHT_WITH(2) TW_EIGHT_WITH(3)
TW_EIGHT_WITH(4) TW_EIGHT_WITH(5) TW_EIGHT_WITH(6) TW_EIGHT_WITH(7) TW_WITH(8, 0)
// NOLINTEND(bugprone-macro-parentheses)

template <class T, class Next>
inline constexpr bool is_next_plain = Next::template fits<T> && Next::template fits_with<T, Plain<T>>
#ifdef __clang__
    && !Next::template fits_with<T, Odd<T>>
#endif
    ;

/// How many members the aggregate has before one that is not Plain, or before its end.
template <class T, std::size_t Found = 0>
constexpr std::size_t leading() {
  // clang-format on
  using Next = With<Found + 1>;
  if constexpr (Found < most && is_next_plain<T, Next>) {
    return leading<T, Found + 1>();
  } else {
    return Found;
  }
}

template <class T>
constexpr bool has_only_plain_members() {
  using Next = With<leading<T>() + 1>;
  return leading<T>() != 0 && !Next::template fits<T> && !Next::template fits_with<T, Any>;
}

/// Whether it is a union, or the first of its members that is not Plain is one.
template <class T>
constexpr bool shows_union() {
  if constexpr (std::is_class_v<T> && std::is_aggregate_v<T>) {
    return With<leading<T>() + 1>::template fits_with<T, AnyUnion>;
  } else {
    return std::is_union_v<T>;
  }
}

/// Has the addresses of a T, and no value. So reading a member is not a constant expression.
template <class T>
union Unborn {
  constexpr Unborn() : nothing() {}
  constexpr ~Unborn() {}

  char nothing;
  T whole;
};

template <class T>
inline const Unborn<T> unborn;

/// Returns use(members...).
template <class T, class Use>
constexpr auto apply(const T& whole, Use use) {
  return With<leading<T>()>::apply(whole, use);
}

template <class T>
constexpr auto addresses() {
  return members::apply(unborn<T>.whole, [](const auto&... each) {
    return std::array<const volatile void*, sizeof...(each)>{__builtin_addressof(each)...};
  });
}

/// A struct whose members can be visited. A bit-field has no address, and so rules that out.
template <class T>
concept Visible = std::is_class_v<T> && std::is_aggregate_v<T> && !requires {
  std::tuple_size<T>::value;
}
&&has_only_plain_members<T>() && requires {
  typename std::bool_constant<addresses<T>().size() != 0>;
};

template <class T>
struct Address {
  const T* of;
};

template <class T, std::size_t Index>
constexpr auto address_of() {
  return members::apply(unborn<T>.whole, [](const auto&... each) {
    const auto* member = std::get<Index>(std::tuple{__builtin_addressof(each)...});
    return Address<std::remove_pointer_t<decltype(member)>>{member};
  });
}

template <class T, std::size_t Index>
using TypeOf = std::remove_cvref_t<decltype(*address_of<T, Index>().of)>;

/// This one's name ends in the member's.
template <auto Member>
constexpr const char* spelling() {
  return __PRETTY_FUNCTION__;
}

template <Visible T, std::size_t Index>
std::string_view name_of() {
  std::string_view text = spelling<address_of<T, Index>()>();
  text = text.substr(0, text.find_last_not_of(")}]") + 1);
  return text.substr(text.find_last_of(".:") + 1);
}

}  // namespace tw::members
