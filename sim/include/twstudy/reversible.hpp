// Operations that mode rcc undoes by calling their inverse, where it would otherwise save state.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>

/// Stands before a function, and names the call that restores every byte that it changed: a member
/// of the same object, or a function in the same scope. Each argument of that call is one of this
/// function's parameters, an integer, or `result` for what it returned.
#ifdef TWSTUDY_RCC
#define TW_UNDONE_BY(...) __attribute__((annotate("undone by " #__VA_ARGS__)))
#else
#define TW_UNDONE_BY(...)
#endif

namespace tw {

/// Moves each item `by` places towards the front. Those that fall off come in at the back.
template <class Array>
TW_UNDONE_BY(rotate_right(items, by))
void rotate_left(Array& items, std::size_t by = 1) {
  std::rotate(std::begin(items), std::begin(items) + by % std::size(items), std::end(items));
}

template <class Array>
TW_UNDONE_BY(rotate_left(items, by))
void rotate_right(Array& items, std::size_t by = 1) {
  std::rotate(std::begin(items), std::end(items) - by % std::size(items), std::end(items));
}

/// A first-in, first-out queue for an LP's state. Its free slots are all zeros, so undoing an
/// insert needs nothing, and undoing a remove needs only the item. `T` must have no padding.
template <class T, std::uint32_t Capacity>
class Queue {
  static_assert(Capacity > 0 && Capacity <= 1U << 30, "a queue holds from 1 to 2^30 items");

 public:
  std::uint32_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool full() const { return size_ == Capacity; }

  /// Item 0 is the oldest.
  const T& operator[](std::uint32_t i) const { return items_[(head_ + i) % Capacity]; }

  TW_UNDONE_BY(undo_insert())
  void insert(T item) {
    if (full()) throw std::length_error("insert into a full tw::Queue");
    items_[(head_ + size_) % Capacity] = item;
    ++size_;
  }

  TW_UNDONE_BY(undo_remove(result))
  T remove() {
    if (empty()) throw std::length_error("remove from an empty tw::Queue");
    const T item = items_[head_];
    clear(head_);
    head_ = (head_ + 1) % Capacity;
    --size_;
    return item;
  }

  void undo_insert() { clear((head_ + --size_) % Capacity); }

  void undo_remove(T item) {
    head_ = (head_ + Capacity - 1) % Capacity;
    items_[head_] = item;
    ++size_;
  }

 private:
  void clear(std::uint32_t slot) { std::memset(static_cast<void*>(&items_[slot]), 0, sizeof(T)); }

  std::uint32_t head_ = 0;
  std::uint32_t size_ = 0;
  std::array<T, Capacity> items_{};
};

}  // namespace tw
