// Lets AddressSanitizer see into pools and arenas. Its header need not exist in other builds.
#pragma once

#include <cstddef>

#if defined(__SANITIZE_ADDRESS__)
#define TW_ASAN 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define TW_ASAN 1
#endif
#endif

#ifdef TW_ASAN
#include <sanitizer/asan_interface.h>
#endif

namespace tw::detail {

#ifdef TW_ASAN
inline void poison(const void* block, std::size_t bytes) {
  __asan_poison_memory_region(block, bytes);
}
inline void unpoison(const void* block, std::size_t bytes) {
  __asan_unpoison_memory_region(block, bytes);
}
#else
inline void poison(const void*, std::size_t) {}
inline void unpoison(const void*, std::size_t) {}
#endif

}  // namespace tw::detail
