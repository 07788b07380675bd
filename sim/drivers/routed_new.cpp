// Replaces the C++ library's `new` and `delete`, also for modules. Each form is here, since a
// sanitizer has its own of each.
#include <algorithm>
#include <cstdlib>
#include <new>
#include <utility>

#include "sim/core/routing.hpp"

namespace {

constexpr std::align_val_t usual_alignment{16};

// The operators have no argument to carry it.
constinit thread_local tw::Routing routing;

/// The listener does not hear of its own memory.
template <class Tell>
void tell_listener(Tell tell) {
  tw::HeapListener* const listener = std::exchange(routing.listener, nullptr);
  if (listener == nullptr) return;
  const tw::Unrouted unrouted;
  tell(*listener);
  routing.listener = listener;
}

void* routed_new(std::size_t bytes, std::align_val_t alignment = usual_alignment) {
  void* block = nullptr;
  if (alignment > usual_alignment) {
    if (posix_memalign(&block, static_cast<std::size_t>(alignment), bytes) != 0) block = nullptr;
  } else if (routing.allocator != nullptr && routing.pauses == 0) {
    return routing.allocator->allocate(bytes);
  } else {
    block = std::malloc(std::max<std::size_t>(bytes, 1));
  }
  if (block == nullptr) throw std::bad_alloc();
  tell_listener([&](tw::HeapListener& listener) { listener.allocated(block, bytes); });
  return block;
}

void* routed_new_or_null(std::size_t bytes, std::align_val_t alignment = usual_alignment) noexcept {
  try {
    return routed_new(bytes, alignment);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

void routed_delete(void* block) noexcept {
  if (routing.allocator != nullptr && routing.allocator->release(block)) return;
  tell_listener([&](tw::HeapListener& listener) { listener.freed(block); });
  std::free(block);
}

}  // namespace

tw::Routing* twstudy_routing() { return &routing; }

// NOLINTBEGIN(bugprone-macro-parentheses)
#define TW_ROUTE(NEW, DELETE)                                                                  \
  void* operator NEW(std::size_t bytes) { return routed_new(bytes); }                          \
  void* operator NEW(std::size_t bytes, std::align_val_t to) { return routed_new(bytes, to); } \
  void* operator NEW(std::size_t bytes, const std::nothrow_t&) noexcept {                      \
    return routed_new_or_null(bytes);                                                          \
  }                                                                                            \
  void* operator NEW(std::size_t bytes, std::align_val_t to, const std::nothrow_t&) noexcept { \
    return routed_new_or_null(bytes, to);                                                      \
  }                                                                                            \
  void operator DELETE(void* block) noexcept { routed_delete(block); }                         \
  void operator DELETE(void* block, std::size_t) noexcept { routed_delete(block); }            \
  void operator DELETE(void* block, std::align_val_t) noexcept { routed_delete(block); }       \
  void operator DELETE(void* block, const std::nothrow_t&) noexcept { routed_delete(block); }  \
  void operator DELETE(void* block, std::size_t, std::align_val_t) noexcept {                  \
    routed_delete(block);                                                                      \
  }                                                                                            \
  void operator DELETE(void* block, std::align_val_t, const std::nothrow_t&) noexcept {        \
    routed_delete(block);                                                                      \
  }
// NOLINTEND(bugprone-macro-parentheses)

TW_ROUTE(new, delete)
TW_ROUTE(new[], delete[])
