#include "experiments/check/heap_watch.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

namespace tw {
namespace {

// The allocator has no argument to carry it. It is null while the watch itself allocates or frees.
thread_local HeapWatch* listener = nullptr;

const std::byte* bytes_at(const volatile void* block) {
  return static_cast<const std::byte*>(const_cast<const void*>(block));
}

}  // namespace

HeapWatch::HeapWatch() { listener = this; }
HeapWatch::~HeapWatch() { listener = nullptr; }

void HeapWatch::allocated(const volatile void* block, std::size_t bytes) {
  if (listener == nullptr || !listener->adopts_) return;
  HeapWatch* const watch = std::exchange(listener, nullptr);
  watch->blocks_[bytes_at(block)] = {bytes};
  listener = watch;
}

void HeapWatch::freed(const volatile void* block) {
  if (listener == nullptr) return;
  HeapWatch* const watch = std::exchange(listener, nullptr);
  watch->blocks_.erase(bytes_at(block));
  listener = watch;
}

void HeapWatch::note() {
  std::size_t total = 0;
  for (auto& [begin, block] : blocks_) block.copy = std::exchange(total, total + block.bytes);
  copies_.resize(total);
  for (const auto& [begin, block] : blocks_)
    std::copy_n(begin, block.bytes, copies_.data() + block.copy);
}

std::optional<HeapWatch::Change> HeapWatch::change() const {
  for (const auto& [begin, block] : blocks_) {
    const std::byte* copy = copies_.data() + block.copy;
    if (block.bytes == 0 || std::memcmp(begin, copy, block.bytes) == 0) continue;
    const auto offset = std::mismatch(begin, begin + block.bytes, copy).first - begin;
    return Change{{begin, block.bytes}, static_cast<std::size_t>(offset)};
  }
  return std::nullopt;
}

}  // namespace tw

#ifdef TWSTUDY_SANITIZED_HEAP

// A sanitizer has its own allocator, which calls these.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*,
                                                                  std::size_t),
                                                         void (*)(const volatile void*));
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

[[maybe_unused]] static const int hooks =
    __sanitizer_install_malloc_and_free_hooks(tw::HeapWatch::allocated, tw::HeapWatch::freed);

#else

// These replace the C++ library's, also for modules. Its other forms of them call these.

static void* heard_of(void* block, std::size_t bytes) {
  if (block == nullptr) throw std::bad_alloc();
  tw::HeapWatch::allocated(block, bytes);
  return block;
}

void* operator new(std::size_t bytes) {
  return heard_of(std::malloc(std::max<std::size_t>(bytes, 1)), bytes);
}

void* operator new(std::size_t bytes, std::align_val_t alignment) {
  void* block = nullptr;
  const int error =
      posix_memalign(&block, std::max(static_cast<std::size_t>(alignment), sizeof block),
                     std::max<std::size_t>(bytes, 1));
  return heard_of(error == 0 ? block : nullptr, bytes);
}

void operator delete(void* block) noexcept {
  tw::HeapWatch::freed(block);
  std::free(block);
}

void operator delete(void* block, std::size_t) noexcept { operator delete(block); }
void operator delete(void* block, std::align_val_t) noexcept { operator delete(block); }
void operator delete(void* block, std::size_t, std::align_val_t) noexcept {
  operator delete(block);
}

#endif
