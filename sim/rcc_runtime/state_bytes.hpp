#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "sim/rcc_runtime/changes.hpp"
#include "sim/rcc_runtime/container_bytes.hpp"

namespace tw {

/// One LP's state, as bytes. Those of its containers count too.
template <class State>
class StateBytes {
 public:
  /// A place is an offset in the state, or if that has containers an address.
  static constexpr unsigned place_bits = OwnsMemory<State> ? 48
                                         : Tailed<State>   ? 29
                                                           : std::bit_width(sizeof(State));

  /// Only a state with containers needs `changes`, and only to run forwards.
  StateBytes(State& state, Changes* changes)
      : base_(reinterpret_cast<std::byte*>(&state)), changes_(changes) {}

  std::byte* at(std::size_t offset) const { return base_ + offset; }

  std::uint64_t place_of(const void* address) const {
    return OwnsMemory<State> ? std::bit_cast<std::uintptr_t>(address) : offset_of(address);
  }
  std::byte* at_place(std::uint64_t place) const {
    return OwnsMemory<State> ? std::bit_cast<std::byte*>(place) : at(place);
  }

  /// It takes in the items of local containers. To save and restore those does no harm, since an
  /// event's blocks are freed only after it has been undone.
  bool holds(const void* address) const {
    return offset_of(address) < size() || (OwnsMemory<State> && changes_->is_in_heap(address));
  }

  /// The size of a part, as rcc gives it. rcc knows of no tail, so the last part takes that in.
  std::size_t extent(std::size_t offset, std::size_t bytes) const {
    return offset + bytes == sizeof(State) ? size() - offset : bytes;
  }

  // Generated code calls these three before a call that may change a container, and the settle() of
  // its log or its tape after that call.

  template <class Operation, class Container, class... Arguments>
  void watch(const Container& container, const Arguments&... arguments) const {
    if (!holds(&container)) return;
    if constexpr (container_bytes::are_predicted<State>) {
      Operation::watch(*changes_, container, arguments...);
    } else {
      changes_->fall_back();
      keep(&container, sizeof container);
      // The list from which a splice takes its node.
      ((std::is_same_v<Arguments, Container> ? keep(std::addressof(arguments), sizeof container)
                                             : void()),
       ...);
    }
  }

  void keep(const void* address, std::size_t bytes) const {
    if (holds(address)) changes_->keep_with_blocks(address, bytes);
  }

  void keep_part(std::size_t offset, std::size_t bytes) const { keep(at(offset), bytes); }

  /// Whether the event has called a function that rcc could not translate; see WithFallback.
  static constexpr bool fell_back() { return false; }

 protected:
  Changes& changes() const { return *changes_; }

 private:
  std::size_t offset_of(const void* address) const {
    return reinterpret_cast<std::uintptr_t>(address) - reinterpret_cast<std::uintptr_t>(base_);
  }
  std::size_t size() const { return size_with_tail(*reinterpret_cast<const State*>(base_)); }

  std::byte* base_;
  Changes* changes_;
};

/// The log or the tape of a handler with a function that rcc could not translate.
template <class Recorder>
class WithFallback : public Recorder {
 public:
  using Recorder::Recorder;

  void fall_back() { fell_back_ = true; }
  bool fell_back() const { return fell_back_; }

 private:
  bool fell_back_ = false;
};

}  // namespace tw
