// The operations on containers that modes iss and rcc undo without a copy of the container.
// They are used only if container_bytes::are_predicted.
//
// Each has watch(changes, container, arguments...). Those at the ends of a sequence also have an
// inverse, for when has_inverse(container) holds: lost() is the item that undo() needs, if any.
#pragma once

#include <iterator>
#include <type_traits>

#include "sim/rcc_runtime/container_bytes.hpp"
#include "sim/values/flatten.hpp"

namespace tw::operation {

namespace bytes = container_bytes;

/// The sequence itself, or the one inside a queue or a stack.
template <class C>
auto& sequence_of(C& container) {
  if constexpr (flat::Adapter<std::remove_const_t<C>>) {
    return container.c;
  } else {
    return container;
  }
}

template <class C>
using ItemOf = typename C::value_type;

enum class End { front, back };

/// Whether one more item at that end, or one less, leaves the sequence in the same blocks. Only
/// then does the opposite operation give it its very bytes back.
template <class C>
bool stays_in_place(const C& items, End end, bool grows) {
  using T = ItemOf<C>;
  if (!bytes::Flat<T>) return false;
  if constexpr (requires { items.begin()._M_cur, items.begin()._M_last; }) {
    const auto at = end == End::front ? items.begin() : items.end();
    return (end == End::back) == grows ? at._M_cur + 1 != at._M_last : at._M_cur != at._M_first;
  } else if constexpr (std::is_same_v<C, std::vector<T>> && !std::is_same_v<T, bool>) {
    return !grows || items.size() != items.capacity();
  } else {
    return false;
  }
}

/// The items of a std::vector<bool> have no address. PushBack and PopBack keep that whole.
template <class C>
concept HasAddresses = std::is_reference_v<typename C::const_reference>;

/// A vector or a deque, or an adapter of one.
template <class C>
concept HasEndPointers = HasAddresses<C> && requires(const C& container) {
  sequence_of(container)._M_impl._M_finish;
};

template <End At>
struct AtEnd {
  /// All that the operation changes in the container itself, if it has_inverse().
  template <HasEndPointers C>
  static const auto& moved(const C& container) {
    const auto& ends = sequence_of(container)._M_impl;
    if constexpr (requires { ends._M_start._M_cur; }) {
      return At == End::front ? ends._M_start._M_cur : ends._M_finish._M_cur;
    } else {
      return ends._M_finish;
    }
  }
};

template <End At>
struct Push : AtEnd<At> {
  template <class C>
  static void watch(Changes& changes, const C& container) {
    const auto& items = sequence_of(container);
    bytes::insertion(changes, items, At == End::front ? items.begin() : items.end());
  }

  template <class C>
  static bool has_inverse(const C& container) {
    return stays_in_place(sequence_of(container), At, true);
  }

  template <class C>
  static void undo(C& container) {
    if constexpr (At == End::front) {
      sequence_of(container).pop_front();
    } else {
      sequence_of(container).pop_back();
    }
  }
};

template <End At>
struct Pop : AtEnd<At> {
  template <class C>
  static void watch(Changes& changes, const C& container) {
    const auto& items = sequence_of(container);
    bytes::removal(changes, items, At == End::front ? items.begin() : std::prev(items.end()));
  }

  template <class C>
  static bool has_inverse(const C& container) {
    return stays_in_place(sequence_of(container), At, false);
  }

  template <class C>
  static decltype(auto) lost(const C& container) {
    return At == End::front ? sequence_of(container).front() : sequence_of(container).back();
  }

  template <class C>
  static void undo(C& container, const ItemOf<C>& item) {
    if constexpr (At == End::front) {
      sequence_of(container).push_front(item);
    } else {
      sequence_of(container).push_back(item);
    }
  }
};

using PushFront = Push<End::front>;
using PushBack = Push<End::back>;
using PopFront = Pop<End::front>;
using PopBack = Pop<End::back>;

struct InsertAt {
  template <class C>
  static void watch(Changes& changes, const C& items, typename C::const_iterator at) {
    bytes::insertion(changes, items, at);
  }
};

struct EraseAt {
  template <class C>
  static void watch(Changes& changes, const C& items, typename C::const_iterator at) {
    bytes::removal(changes, items, at);
  }
};

/// Of one node, within a list or from another. Both must be in the state.
struct Splice {
  template <class C>
  static void watch(Changes& changes, const C& to, typename C::const_iterator at, const C& from,
                    typename C::const_iterator node) {
    bytes::insertion(changes, to, at);
    bytes::removal(changes, from, node);
  }
};

template <class C>
concept HasUniqueKeys = requires(C& container, const ItemOf<C>& item) {
  container.insert(item).second;
};

/// With `Assigns`, a key that is there gets a new value.
template <bool Assigns>
struct Insert {
  template <class C, class Key>
  static void watch(Changes& changes, const C& container, const Key& given) {
    if constexpr (std::is_convertible_v<const Key&, typename C::key_type>) {
      const typename C::key_type& key = given;
      const auto found = HasUniqueKeys<C> ? container.find(key) : container.end();
      if (found == container.end()) return bytes::key_insertion(changes, container, key);
      if constexpr (Assigns) bytes::keep(changes, std::addressof(found->second));
    } else {
      bytes::keep(changes, &container);
    }
  }
};

using InsertKey = Insert<false>;
using AssignKey = Insert<true>;

struct InsertPair {
  template <class C, class Pair>
  static void watch(Changes& changes, const C& map, const Pair& pair) {
    if constexpr (requires { pair.first, std::tuple_size<Pair>::value; }) {
      InsertKey::watch(changes, map, pair.first);
    } else {
      bytes::keep(changes, &map);
    }
  }
};

struct EraseKey {
  template <class C>
  static void watch(Changes& changes, const C& container, const typename C::key_type& key) {
    const auto [first, last] = container.equal_range(key);
    if (first == last) return;
    std::next(first) == last ? bytes::removal(changes, container, first)
                             : bytes::keep(changes, &container);
  }
};

/// In a priority queue, the new item rises along its ancestors.
struct PushHeap {
  template <class C>
  static void watch(Changes& changes, const C& queue) {
    PushBack::watch(changes, queue);
    if (!HasAddresses<C>) return;
    for (std::size_t at = queue.size(); at != 0;) watch_item(changes, queue.c[at = (at - 1) / 2]);
  }

  template <class T>
  static void watch_item(Changes& changes, const T& item) {
    const T* const address = std::addressof(item);
    bytes::Flat<T> ? changes.watch(address, sizeof(T)) : bytes::keep(changes, address);
  }
};

/// The hole at the top sinks along the greater children, and the last item rises from there.
struct PopHeap {
  template <class C>
  static void watch(Changes& changes, const C& queue) {
    PopBack::watch(changes, queue);
    if (!HasAddresses<C>) return;
    auto is_less = queue.comp;
    const std::size_t size = queue.size() - 1;
    for (std::size_t at = 0; at < size;) {
      PushHeap::watch_item(changes, queue.c[at]);
      at = 2 * at + 2;
      if (at >= size || is_less(queue.c[at], queue.c[at - 1])) --at;
    }
  }
};

}  // namespace tw::operation
