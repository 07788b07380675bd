// Which bytes of a container an insertion or a removal may overwrite. Each function is called
// before the change, and tells Changes of them.
//
// This follows what libstdc++ does inside, which no standard promises. So it is used only for the
// versions with which tests/rcc has run. A container that has no overload here is kept whole.
#pragma once

#include <deque>
#include <iterator>
#include <list>
#include <memory>
#include <string>
#include <type_traits>
#include <vector>

#include "sim/rcc_runtime/changes.hpp"

namespace tw::container_bytes {

/// It owns no memory, so its bytes are all of it.
template <class T>
concept Flat = std::is_trivially_copy_constructible_v<T> &&
    std::is_trivially_move_constructible_v<T> && std::is_trivially_destructible_v<T>;

/// For objects that will be moved from, assigned to or destroyed.
template <class T>
void keep(Changes& changes, const T* items, std::size_t count = 1) {
  Flat<T> ? changes.keep(items, count * sizeof(T))
          : changes.keep_with_blocks(items, count * sizeof(T));
}

/// Before `at`.
template <class C, class Iterator>
void insertion(Changes& changes, const C& container, Iterator) {
  keep(changes, &container);
}

/// Of the one item at `at`.
template <class C, class Iterator>
void removal(Changes& changes, const C& container, Iterator) {
  keep(changes, &container);
}

/// Of a key that an associative container does not have, or may have twice.
template <class C>
void key_insertion(Changes& changes, const C& container, const typename C::key_type&) {
  keep(changes, &container);
}

#if _GLIBCXX_RELEASE >= 11 && _GLIBCXX_RELEASE <= 15 && _GLIBCXX_USE_CXX11_ABI && \
    !defined(_GLIBCXX_DEBUG)

inline constexpr bool library_is_tested = true;

template <class T>
concept NotBool = !std::is_same_v<T, bool>;

template <NotBool T>
void insertion(Changes& changes, const std::vector<T>& items,
               typename std::vector<T>::const_iterator at) {
  changes.watch(items);
  const bool moves = items.size() == items.capacity();  // which leaves flat items as they were
  if (!moves || !Flat<T>) {
    if (moves) at = items.begin();
    if (at != items.end()) keep(changes, std::to_address(at), items.end() - at);
  }
}

template <NotBool T>
void removal(Changes& changes, const std::vector<T>& items,
             typename std::vector<T>::const_iterator at) {
  changes.watch(items);
  keep(changes, std::to_address(at), items.end() - at);
}

inline void insertion(Changes& changes, const std::string& text, std::string::const_iterator at) {
  changes.watch(text);
  changes.keep(std::to_address(at), text.end() - at + 1);
}

inline void removal(Changes& changes, const std::string& text, std::string::const_iterator at) {
  insertion(changes, text, at);
}

// A deque has a map, which is an array of pointers to blocks of items. An iterator is at
// _M_cur, in the block from _M_first to _M_last.

template <class T>
void insertion(Changes& changes, const std::deque<T>& items,
               typename std::deque<T>::const_iterator at) {
  if (at != items.begin() && at != items.end()) return keep(changes, &items);
  changes.watch(items);
  T* const* const map = items._M_impl._M_map;
  const auto new_block_at = [&](std::size_t place) {
    const std::size_t size = items._M_impl._M_map_size;
    place < size ? changes.watch(map[place]) : changes.watch(map, size * sizeof(T*));
  };
  if (at == items.end() && at._M_cur + 1 == at._M_last) new_block_at(at._M_node - map + 1);
  if (at == items.begin() && at._M_cur == at._M_first) new_block_at(at._M_node - map - 1);
}

template <class T>
void removal(Changes& changes, const std::deque<T>& items,
             typename std::deque<T>::const_iterator at) {
  if (at != items.begin() && std::next(at) != items.end()) return keep(changes, &items);
  changes.watch(items);
  keep(changes, std::addressof(*at));
}

/// A node that is freed stays as it is, but the destructor of its item may write.
template <class T>
void destruction(Changes& changes, const T& item) {
  if constexpr (!std::is_trivially_destructible_v<T>) keep(changes, std::addressof(item));
}

template <class T>
void insertion(Changes& changes, const std::list<T>& items,
               typename std::list<T>::const_iterator at) {
  changes.watch(items);
  changes.watch(*at._M_node);
  changes.watch(*at._M_node->_M_prev);
}

template <class T>
void removal(Changes& changes, const std::list<T>& items,
             typename std::list<T>::const_iterator at) {
  insertion(changes, items, at);
  changes.watch(*at._M_node->_M_next);
  destruction(changes, *at);
}

// Sets and maps are red-black trees. Rebalancing recolours nodes on its way up, which takes O(1)
// amortised, and ends with at most three rotations.

template <class C>
concept Tree = requires(const C& container) {
  container.end()._M_node->_M_color;
};

template <class Node>
bool is_red(const Node* node) {
  return node != nullptr && node->_M_color == decltype(node->_M_color){};
}

template <class Node>
void watch_subtree(Changes& changes, const Node* node, unsigned levels) {
  if (node == nullptr || levels == 0) return;
  changes.watch(*node);
  watch_subtree<Node>(changes, node->_M_left, levels - 1);
  watch_subtree<Node>(changes, node->_M_right, levels - 1);
}

template <class Node>
const Node* other_child(const Node* parent, const Node* child) {
  return parent->_M_left == child ? parent->_M_right : parent->_M_left;
}

template <Tree C>
void key_insertion(Changes& changes, const C& tree, const typename C::key_type& key) {
  changes.watch(tree);
  if (tree.empty()) return;
  const auto next = tree.upper_bound(key);
  const auto* const header = tree.end()._M_node;
  const auto* parent = next != tree.end() && next._M_node->_M_left == nullptr
                           ? next._M_node
                           : std::prev(next)._M_node;
  using Node = std::remove_pointer_t<decltype(header)>;
  for (watch_subtree<Node>(changes, parent, 2); parent != header && is_red(parent);) {
    const Node* const grandparent = parent->_M_parent;
    watch_subtree<Node>(changes, grandparent, 2);
    const bool climbs = is_red(other_child<Node>(grandparent, parent));
    parent = grandparent->_M_parent;
    watch_subtree<Node>(changes, parent, 2);
    if (!climbs) return;
  }
}

template <Tree C, class Iterator>
void removal(Changes& changes, const C& tree, Iterator at) {
  changes.watch(tree);
  destruction(changes, *at);
  const auto* const header = tree.end()._M_node;
  using Node = std::remove_pointer_t<decltype(header)>;
  changes.watch(*at._M_node->_M_parent);
  watch_subtree<Node>(changes, at._M_node, 2);

  // A node with two children gives its place to the next one, whose own place is the one to go.
  const bool has_two = at._M_node->_M_left != nullptr && at._M_node->_M_right != nullptr;
  const Node* node = has_two ? std::next(at)._M_node : at._M_node;
  changes.watch(*node->_M_parent);
  watch_subtree<Node>(changes, node, 2);
  if (is_red(node->_M_left) || is_red(node->_M_right)) return;
  for (; !is_red(node) && node->_M_parent != header; node = node->_M_parent) {
    const Node* const sibling = other_child<Node>(node->_M_parent, node);
    const bool rotates = is_red(sibling) || is_red(sibling->_M_left) || is_red(sibling->_M_right);
    changes.watch(*node->_M_parent);
    watch_subtree<Node>(changes, sibling, is_red(sibling) ? 4 : rotates ? 3 : 1);
    if (rotates) return changes.watch(*node->_M_parent->_M_parent);
  }
}

// An unordered container is one list of nodes. A bucket points to the node before its first one.

template <class C>
concept HashTable = requires(const C& container) {
  container._M_h._M_buckets;
};

template <HashTable C>
const auto& bucket_of(const C& table, const typename C::value_type& item) {
  if constexpr (requires { typename C::mapped_type; }) {
    return table._M_h._M_buckets[table.bucket(item.first)];
  } else {
    return table._M_h._M_buckets[table.bucket(item)];
  }
}

/// The container must have unique keys.
template <HashTable C>
void key_insertion(Changes& changes, const C& table, const typename C::key_type& key) {
  if (table.size() >= table._M_h._M_rehash_policy._M_next_resize) return keep(changes, &table);
  changes.watch(table);
  const auto& bucket = table._M_h._M_buckets[table.bucket(key)];
  if (bucket != nullptr) return changes.watch(*bucket);
  changes.watch(bucket);
  if (!table.empty()) changes.watch(bucket_of(table, *table.begin()));
}

template <HashTable C, class Iterator>
void removal(Changes& changes, const C& table, Iterator at) {
  changes.watch(table);
  destruction(changes, *at);
  const auto& bucket = bucket_of(table, *at);
  changes.watch(bucket);
  const auto* before = bucket;
  while (before->_M_nxt != at._M_cur) before = before->_M_nxt;
  changes.watch(*before);
  if (++at != table.end()) changes.watch(bucket_of(table, *at));
}

#else

inline constexpr bool library_is_tested = false;

#endif

/// If not, each change keeps the whole container. It is a template so that a test can say no.
template <class State>
inline constexpr bool are_predicted = library_is_tested;

}  // namespace tw::container_bytes
