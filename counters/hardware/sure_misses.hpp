#pragma once

#include <unistd.h>

#include <cstddef>
#include <vector>

#include "counters/hardware/backend.hpp"
#include "counters/small_pages.hpp"

namespace tw {

/// Loads and stores that miss every cache and every TLB, and one that takes a page fault. A counter
/// of any standard metric that reads 0 for them is dead. Their lines are flushed, since to outgrow
/// the last cache would take a second.
class SureMisses {
 public:
  std::vector<Reading> count(CounterGroup& group) const {
    const SmallPages untouched(page_);
    for (std::size_t i = 0; i < pages; ++i) *place(i) = nullptr;
    for (std::size_t i = 0; i < pages; ++i) flush(place(i));
    memory_.drop_translations();

    group.start();
    for (std::size_t i = 0; i < pages; i += 2) {
      static_cast<void>(*place(i));
      *place(i + 1) = nullptr;
    }
    *static_cast<void* volatile*>(untouched.at(0)) = nullptr;
    return group.stop();
  }

 private:
  static constexpr std::size_t pages = 128;

  /// One in each page, in an order that no prefetcher follows.
  void* volatile* place(std::size_t i) const {
    return memory_.at(i * (i + 1) / 2 % pages * page_ + i * 192 % page_);
  }

  static void flush([[maybe_unused]] void* volatile* line) {
#if defined(__x86_64__)
    asm volatile("clflush (%0); mfence" ::"r"(line) : "memory");
#elif defined(__aarch64__)
    asm volatile("dc civac, %0; dsb sy" ::"r"(line) : "memory");
#elif defined(__powerpc64__)
    asm volatile("dcbf 0, %0; sync" ::"r"(line) : "memory");
#endif
  }

  std::size_t page_ = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  SmallPages memory_{pages * page_};
};

}  // namespace tw
