// An image is a packed copy of a value that has containers in it, which is only ever written back.
// It has the plain members end to end, and a pointer for each container. So an empty container
// costs one word, where its copy constructor might allocate.
//
// An image's blocks come from `new`. Nothing here frees them or runs a destructor in them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <deque>
#include <list>
#include <memory>
#include <new>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "sim/values/flatten.hpp"

namespace tw::image {

using flat::Plain;

template <class T, class Item = typename T::value_type>
concept Row = std::same_as<T, std::vector<Item>> || std::same_as<T, std::deque<Item>> ||
    std::same_as<T, std::list<Item>> || std::same_as<T, std::string>;

/// Its value is its items in their order, and they have addresses.
template <class T>
concept Resizable = Row<T> && !std::same_as<T, std::vector<bool>> &&
                    std::is_default_constructible_v<typename T::value_type>;

template <class T>
concept Record = flat::Listed<T> || members::Visible<T>;

/// A queue or a stack. A priority queue has its comparison too.
template <class T>
concept Wrapper =
    !flat::Listed<T> && flat::Adapter<T> && sizeof(T) == sizeof(typename T::container_type);

template <class T>
concept Array = flat::Sequence<T> && !flat::Container<T> && !flat::Listed<T>;

template <Record T, class Visit>
[[gnu::always_inline]] inline void each_member(const T& whole, Visit visit) {
  if constexpr (flat::Listed<T>) {
    flat::each_member(whole, [&](const char*, const auto& member) { visit(member); });
  } else {
    members::apply(whole, [&](const auto&... each) { (visit(each), ...); });
  }
}

/// False if it has a bit-field, which has no address, or members that share some bytes. The answer
/// is the same for all values of a type.
template <class T>
[[gnu::always_inline]] inline bool comes_apart(const T& value) {
  bool apart = true;
  if constexpr (!Plain<T> && Record<T>) {
    std::uintptr_t used = 0;
    each_member(value, [&](const auto& member) {
      const auto offset = reinterpret_cast<std::uintptr_t>(std::addressof(member)) -
                          reinterpret_cast<std::uintptr_t>(std::addressof(value));
      apart &= used <= offset && offset < sizeof(T) && comes_apart(member);
      used = offset + sizeof member;
    });
  } else if constexpr (!Plain<T> && Array<T>) {
    apart = std::ranges::empty(value) || comes_apart(value[0]);
  }
  return apart;
}

/// Calls `visit` for each part that is plain, or is neither a struct nor an array.
template <class T, class Visit>
[[gnu::always_inline]] inline void take_apart(const T& value, Visit& visit) {
  if constexpr (!Plain<T> && Record<T>) {
    each_member(value, [&](const auto& member) { take_apart(member, visit); });
  } else if constexpr (!Plain<T> && Array<T>) {
    for (const auto& item : value) take_apart(item, visit);
  } else if constexpr (Wrapper<T>) {
    visit(flat::inside(value));
  } else {
    visit(value);
  }
}

template <class T, class Visit>
[[gnu::always_inline]] inline void each_part(const T& value, Visit visit) {
  comes_apart(value) ? take_apart(value, visit) : visit(value);
}

/// Without its blocks. It is the same for all values of a type.
template <class T>
std::size_t bytes_of(const T& value) {
  std::size_t bytes = 0;
  each_part(value,
            [&]<class Part>(const Part&) { bytes += Plain<Part> ? sizeof(Part) : sizeof(void*); });
  return bytes;
}

/// The images of a container's items follow it.
struct alignas(16) Items {
  std::size_t count;
};

template <class T>
std::byte* write(const T& value, std::byte* to);

template <class T>
const std::byte* restore(T& value, const std::byte* from);

template <Resizable T>
[[gnu::noinline]] Items* write_items(const T& items) {
  using Item = typename T::value_type;
  const std::size_t count = items.size();
  auto* const head =
      new (operator new(sizeof(Items) + count * bytes_of(items.front()))) Items{count};
  if constexpr (Plain<Item>) {
    std::uninitialized_copy(items.begin(), items.end(), reinterpret_cast<Item*>(head + 1));
  } else {
    auto* to = reinterpret_cast<std::byte*>(head + 1);
    for (const Item& item : items) to = write(item, to);
  }
  return head;
}

/// A container of another size is made anew, so that it keeps no memory from undone events.
template <Resizable T>
[[gnu::noinline]] void restore_items(T& items, const Items* head) {
  using Item = typename T::value_type;
  if (const std::size_t count = head != nullptr ? head->count : 0; count != items.size()) {
    T fresh;
    fresh.resize(count);
    items.swap(fresh);
  }
  if (head == nullptr) return;
  if constexpr (Plain<Item> && std::is_copy_assignable_v<Item>) {
    const auto* const first = reinterpret_cast<const Item*>(head + 1);
    std::copy(first, first + head->count, items.begin());
  } else {
    const auto* from = reinterpret_cast<const std::byte*>(head + 1);
    for (Item& item : items) from = restore(item, from);
  }
}

template <class T>
[[gnu::always_inline]] inline void* address_of(const T& object) {
  return const_cast<void*>(static_cast<const volatile void*>(std::addressof(object)));
}

/// What stands in an image for a part that is not plain.
template <class Part>
[[gnu::always_inline]] inline void* block_for(const Part& part) {
  if constexpr (Resizable<Part>) {
    return part.empty() ? nullptr : write_items(part);
  } else {
    return ::new (operator new(sizeof(Part))) Part(part);
  }
}

/// Returns the end of the image.
template <class T>
std::byte* write(const T& value, std::byte* to) {
  each_part(value, [&]<class Part>(const Part& part) {
    if constexpr (Plain<Part>) {
      std::memcpy(std::exchange(to, to + sizeof(Part)), address_of(part), sizeof(Part));
    } else {
      void* const block = block_for(part);
      std::memcpy(std::exchange(to, to + sizeof(void*)), address_of(block), sizeof(void*));
    }
  });
  return to;
}

/// Gives `value` that of the image, and returns the image's end.
template <class T>
const std::byte* restore(T& value, const std::byte* from) {
  each_part(value, [&]<class Part>(const Part& part) {
    if constexpr (Plain<Part>) {
      std::memcpy(address_of(part), std::exchange(from, from + sizeof(Part)), sizeof(Part));
    } else {
      const void* block = nullptr;
      std::memcpy(address_of(block), std::exchange(from, from + sizeof(void*)), sizeof(void*));
      if constexpr (Resizable<Part>) {
        if (block != nullptr || !part.empty())
          restore_items(const_cast<Part&>(part), static_cast<const Items*>(block));
      } else {
        std::destroy_at(std::addressof(part));
        ::new (address_of(part)) Part(*static_cast<const Part*>(block));
      }
    }
  });
  return from;
}

}  // namespace tw::image
