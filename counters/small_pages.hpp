#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>

namespace tw {

/// Untouched memory that gets no huge pages, for patterns whose misses are known.
class SmallPages {
 public:
  explicit SmallPages(std::size_t bytes)
      : bytes_(bytes),
        begin_(mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (begin_ == MAP_FAILED) throw std::bad_alloc();
    madvise(begin_, bytes, MADV_NOHUGEPAGE);
  }
  SmallPages(const SmallPages&) = delete;
  SmallPages& operator=(const SmallPages&) = delete;
  ~SmallPages() { munmap(begin_, bytes_); }

  void** at(std::size_t offset) const {
    return static_cast<void**>(begin_) + offset / sizeof(void*);
  }

  /// Makes Linux remove the pages from every TLB, which it must do when it takes a right away.
  void drop_translations() const {
    mprotect(begin_, bytes_, PROT_NONE);
    mprotect(begin_, bytes_, PROT_READ | PROT_WRITE);
  }

 private:
  std::size_t bytes_;
  void* begin_;
};

}  // namespace tw
