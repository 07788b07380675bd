#pragma once

#include <cstddef>
#include <optional>
#include <unordered_map>
#include <vector>

#include "sim/core/routing.hpp"
#include "sim/values/shape.hpp"

namespace tw {

/// Notices writes to chosen blocks of the heap. It hears of what `new` and `delete` do on the
/// thread that made it, which may have only one.
class HeapWatch final : HeapListener {
 public:
  struct Change {
    Bytes block;
    std::size_t offset;
  };

  HeapWatch();
  HeapWatch(const HeapWatch&) = delete;
  HeapWatch& operator=(const HeapWatch&) = delete;
  ~HeapWatch();

  /// Watches each block that `make` allocates, until that is freed.
  template <class Make>
  void adopt_from(Make make) {
    adopts_ = true;
    try {
      make();
    } catch (...) {
      adopts_ = false;
      throw;
    }
    adopts_ = false;
  }

  /// Copies the blocks. No more may be adopted after this.
  void note();

  /// Since note().
  std::optional<Change> change() const;

  /// About what change() costs, in bytes compared.
  std::size_t cost() const { return copies_.size() + 64 * blocks_.size(); }

 private:
  struct Block {
    std::size_t bytes;
    std::size_t copy = 0;  // a place in `copies_`
  };

  void allocated(const void* block, std::size_t bytes) override;
  void freed(const void* block) override;

  bool adopts_ = false;
  std::unordered_map<const std::byte*, Block> blocks_;
  std::vector<std::byte> copies_;
};

}  // namespace tw
