#pragma once

#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace tw {

namespace detail {
struct TailAccess;
}

/// Bytes whose number depends on the model's parameters. As the last member of a State or a
/// Message, named `tail`, it stands for those that the kernel keeps after it. A copy would have
/// none of them, so there are no copies.
class Tail {
 public:
  Tail() = default;
  Tail(const Tail&) = delete;
  Tail(Tail&&) = default;  // so that the struct still counts as plain data
  Tail& operator=(const Tail&) = delete;

  template <class T>
  T* as() {
    static_assert(alignof(T) <= 8, "a tail is aligned to 8 bytes");
    return reinterpret_cast<T*>(this + 1);
  }

  template <class T>
  const T* as() const {
    static_assert(alignof(T) <= 8, "a tail is aligned to 8 bytes");
    return reinterpret_cast<const T*>(this + 1);
  }

 private:
  friend struct detail::TailAccess;

  alignas(8) std::uint64_t room_ = 0;
};

namespace detail {

template <class T>
concept Tailed = std::same_as<decltype(T::tail), Tail>;

struct TailAccess {
  static std::size_t room(const Tail& tail) { return tail.room_; }
  static void set_room(Tail& tail, std::size_t bytes) { tail.room_ = (bytes + 7) / 8 * 8; }
};

/// The bytes that follow an object: its tail, rounded up to a multiple of 8.
template <class T>
std::size_t room_after([[maybe_unused]] const T& object) {
  if constexpr (Tailed<T>) return TailAccess::room(object.tail);
  if constexpr (std::same_as<T, Tail>) return TailAccess::room(object);
  return 0;
}

/// For the kernel, which sees to the tail itself.
template <class T>
T without_tail(const T& object) {
  if constexpr (std::is_copy_constructible_v<T>) {
    return object;
  } else {
    return std::bit_cast<T>(object);
  }
}

template <class T>
std::size_t size_with_tail(const T& object) {
  return sizeof(T) + room_after(object);
}

}  // namespace detail
}  // namespace tw
