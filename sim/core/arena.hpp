#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <memory_resource>
#include <span>
#include <utility>
#include <vector>

#include "sim/core/simulation.hpp"

namespace tw {

/// The memory that all arenas of a run may map together. Linux grants more than it has and kills
/// the process later, so the run counts for itself.
class MachineMemory {
 public:
  explicit MachineMemory(const Settings& settings)
      : left_(static_cast<std::int64_t>(settings.machine_memory)),
        huge_page_bytes_(settings.huge_page_bytes),
        observer_(settings.observer) {}

  /// Maps untouched memory, or throws OutOfMachineMemory.
  std::span<std::byte> map(std::size_t bytes);

  void unmap(std::span<std::byte> block);

  void label(const void* begin, std::size_t bytes, Structure structure) const {
    if (observer_ != nullptr) observer_->used_for(begin, bytes, structure);
  }

 private:
  std::atomic<std::int64_t> left_;  // relaxed: it guards no data
  std::size_t huge_page_bytes_;
  BlockObserver* observer_;
};

/// One PE's memory. Its pages come straight from the system, so they land on the NUMA node of the
/// thread that first writes them. Nothing is freed before the arena goes: pools do the reuse.
class Arena final : public std::pmr::memory_resource {
 public:
  struct Destroy {
    template <class T>
    void operator()(T* object) const {
      std::destroy_at(object);
    }
  };
  template <class T>
  using Owner = std::unique_ptr<T, Destroy>;

  explicit Arena(MachineMemory& machine);
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() override;

  template <class T, class... Args>
  Owner<T> make(Args&&... args) {
    return Owner<T>(new (allocate(sizeof(T), alignof(T))) T(std::forward<Args>(args)...));
  }

  /// The same memory, for allocations that the cache model is to know as `structure`.
  std::pmr::memory_resource& of(Structure structure) {
    return parts_[static_cast<std::size_t>(structure)];
  }

  /// Maps and touches the next `bytes`, so that using them later takes no page fault. Call it once.
  void touch_ahead(std::size_t bytes);

  std::size_t used_bytes() const { return used_bytes_; }
  Blocks blocks() const { return blocks_; }

  /// Tells the cache model what an object in the arena is.
  template <class T>
  void label(const T& object, Structure structure) const {
    machine_.label(&object, sizeof object, structure);
  }

 private:
  struct Part final : memory_resource {
    void* do_allocate(std::size_t bytes, std::size_t alignment) override;
    void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override;
    bool do_is_equal(const memory_resource& other) const noexcept override {
      return this == &other;
    }

    Arena* whole = nullptr;
    Structure structure = Structure::other;
  };

  void* do_allocate(std::size_t bytes, std::size_t alignment) override;
  void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override;
  bool do_is_equal(const memory_resource& other) const noexcept override { return this == &other; }

  std::span<std::byte> add_block(std::size_t least_bytes);

  MachineMemory& machine_;
  std::size_t mapped_bytes_ = 0;
  std::size_t used_bytes_ = 0;
  void* next_ = nullptr;
  std::size_t room_ = 0;
  std::span<std::byte> spare_;  // the block to use next, from touch_ahead()
  std::vector<std::span<std::byte>> blocks_;
  std::array<Part, structure_names.size()> parts_;
};

}  // namespace tw
