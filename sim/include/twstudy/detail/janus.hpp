// What translated Janus calls. An expression is a Word, and a store cuts it to the variable's type.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <initializer_list>
#include <iterator>
#include <string>
#include <type_traits>
#include <vector>

#include "twstudy/janus.hpp"
#include "twstudy/reversible.hpp"
#include "twstudy/ring.hpp"

namespace tw::detail {

/// `where` is a place in the source.
template <bool Checked>
struct Janus {
  using Word = std::uint64_t;
  using Int = std::int64_t;
  using Stack = std::vector<Int>;

  [[noreturn]] static void fail(const char* where, const char* why) {
    throw JanusError(std::string(where) + ": " + why);
  }

  static void require([[maybe_unused]] bool holds, [[maybe_unused]] const char* where,
                      [[maybe_unused]] const char* otherwise) {
    if constexpr (Checked) {
      if (!holds) fail(where, otherwise);
    }
  }

  template <class T>
  static Word load(const T& variable) {
    static_assert(std::is_integral_v<T> && !std::is_same_v<T, bool>, "Janus has only integers");
    return static_cast<Word>(
        static_cast<std::conditional_t<std::is_signed_v<T>, Int, Word>>(variable));
  }

  template <class Array>
  static decltype(auto) at(const char* where, Array&& array, Word i) {
    static_assert(
        requires { std::size(array); },
        "pass Janus an array that has a size, such as std::span(pointer, n)");
    require(i < std::size(array), where, "the index is outside the array");
    return array[i];
  }

  /// Unsigned, as wide as a T, and safe from promotion to int.
  template <class T>
  using Ring = std::common_type_t<std::make_unsigned_t<T>, unsigned>;

  template <class T>
  static Ring<T> cut(const T&, Word value) {
    return static_cast<std::make_unsigned_t<T>>(value);
  }

  template <class T>
  static void add(T& x, Ring<T> value) {
    x = static_cast<T>(static_cast<Ring<T>>(x) + value);
  }

  template <class T>
  static void flip(T& x, Ring<T> value) {
    x = static_cast<T>(static_cast<Ring<T>>(x) ^ value);
  }

  template <class T>
  static void multiply(const char* where, T& x, Ring<T> odd) {
    require(odd % 2 == 1, where, "the factor is even, so it has no inverse");
    x = static_cast<T>(static_cast<Ring<T>>(x) * odd);
  }

  /// What inverse() makes of an even number is even.
  template <class T>
  static void divide(const char* where, T& x, Ring<T> odd) {
    multiply(where, x, ring::inverse(static_cast<std::make_unsigned_t<T>>(odd)));
  }

  /// For a value that moves whole into a variable of type T.
  template <class T>
  static T fitted(const char* where, Word value) {
    require(load(static_cast<T>(value)) == value, where,
            "a value does not fit the variable that it moves into");
    return static_cast<T>(value);
  }

  /// Two numbers, or two arrays.
  template <class A, class B>
  static void exchange(const char* where, A&& a, B&& b) {
    using First = std::remove_reference_t<A>;
    if constexpr (std::is_integral_v<First>) {
      const auto for_a = fitted<First>(where, load(b));
      b = fitted<std::remove_reference_t<B>>(where, load(a));
      a = for_a;
    } else {
      require(std::size(a) == std::size(b), where, "the arrays differ in size");
      for (std::size_t i = 0; i < std::size(a); ++i) exchange(where, a[i], b[i]);
    }
  }

  template <class S>
  static Word top(const char* where, const S& stack) {
    require(!stack.empty(), where, "the stack is empty");
    return load(stack.back());
  }

  template <class T, class S>
  static void push(const char* where, T& x, S& stack) {
    stack.push_back(fitted<typename S::value_type>(where, load(x)));
    x = 0;
  }

  template <class T, class S>
  static void pop(const char* where, T& x, S& stack) {
    require(x == 0, where, "pop needs a variable that is 0");
    x = fitted<T>(where, top(where, stack));
    stack.pop_back();
  }

  template <class S>
  static Stack items(const S& stack) {
    Stack copy;
    for (const auto& item : stack) copy.push_back(Int(load(item)));
    return copy;
  }

  template <class A, class B>
  static void exchange_stacks(const char* where, A& a, B& b) {
    const auto refill = [&](auto& stack, const Stack& with) {
      stack.clear();
      for (Int item : with) push(where, item, stack);
    };
    const Stack old_a = items(a);
    refill(a, items(b));
    refill(b, old_a);
  }

  /// Stands for a stack in distinct(), since an empty one has no items to overlap.
  template <class S>
  static const char& identity(const S& stack) {
    return reinterpret_cast<const char&>(stack);
  }

  /// Of a number or an array.
  template <class T>
  static std::string text(const T& value) {
    if constexpr (std::is_integral_v<T>) {
      return std::to_string(Int(load(value)));
    } else {
      std::string list;
      for (std::size_t i = 0; i < std::size(value); ++i)
        list += (i == 0 ? "" : ", ") + text(value[i]);
      return "{" + list + "}";
    }
  }

  /// From the top down.
  template <class S>
  static std::string stack_text(const S& stack) {
    const Stack all = items(stack);
    const std::string list = text(Stack(all.rbegin(), all.rend()));
    return all.empty() ? "nil" : "<" + list.substr(1, list.size() - 2) + "]";
  }

  static void print_line(std::initializer_list<std::string> pieces) {
    std::string line;
    for (const std::string& piece : pieces) line += piece;
    std::puts(line.c_str());
  }

  /// Rounds down.
  static Word quotient(const char* where, Word a, Word b) {
    require(b != 0, where, "division by zero");
    if (Int(b) == -1) return -a;
    const bool rounded_up = Int(a) % Int(b) != 0 && Int(a ^ b) < 0;
    return Word(Int(a) / Int(b)) - Word(rounded_up);
  }

  static Word remainder(const char* where, Word a, Word b) { return a - quotient(where, a, b) * b; }

  /// The turns of an `iterate`.
  static Word turns(const char* where, Word first, Word step, Word last) {
    require(step != 0, where, "the step is 0");
    if (Int(step) > 0) return Int(first) > Int(last) ? 0 : (last - first) / step + 1;
    return Int(first) < Int(last) ? 0 : (first - last) / -step + 1;
  }

  template <class T, class... Targets>
  static Word load_apart(const char* where, const T& read, const Targets&... targets) {
    require(((&read != &targets) && ...), where, "the statement also changes this element");
    return load(read);
  }

  template <std::size_t N>
  static bool all_zero(const std::array<Int, N>& array) {
    return array == std::array<Int, N>{};
  }

  /// Of a procedure's arguments, the first `changed` may overlap no other.
  template <class... Arguments>
  static void distinct(const char* where, std::size_t changed, const Arguments&... arguments) {
    const std::array<Extent, sizeof...(Arguments)> extents{extent_of(arguments)...};
    for (std::size_t i = 0; i < changed; ++i) {
      for (std::size_t j = i + 1; j < extents.size(); ++j) {
        require(extents[i].end <= extents[j].begin || extents[j].end <= extents[i].begin, where,
                "an argument that the procedure changes overlaps another");
      }
    }
  }

 private:
  struct Extent {
    std::uintptr_t begin;
    std::uintptr_t end;
  };

  /// Rows that do not lie in one block, as those of a vector of vectors, are not compared.
  template <class T>
  static Extent extent_of(const T& argument) {
    if constexpr (std::is_integral_v<T>) {
      const auto begin = reinterpret_cast<std::uintptr_t>(&argument);
      return {begin, begin + sizeof(T)};
    } else {
      static_assert(
          requires { std::size(argument); },
          "pass Janus integers, and arrays that have a size, such as std::span(pointer, n)");
      const std::size_t size = std::size(argument);
      if (size == 0) return {0, 0};
      const Extent first = extent_of(argument[0]);
      const std::uintptr_t end = extent_of(argument[size - 1]).end;
      return end - first.begin == size * (first.end - first.begin) ? Extent{first.begin, end}
                                                                   : first;
    }
  }
};

}  // namespace tw::detail
