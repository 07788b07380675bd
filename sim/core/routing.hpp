// The standard containers take their memory from `new`. The program replaces that, so that each
// thread can say where the memory is to come from.
#pragma once

#include <cstddef>
#include <utility>

namespace tw {

class FileRouter;

class Allocator {
 public:
  /// Aligned to 16.
  virtual void* allocate(std::size_t bytes) = 0;

  /// False if the block is not one of its own.
  virtual bool release(void* block) = 0;

  /// What stands between the code that it serves and the file system, if anything does.
  virtual FileRouter* files() { return nullptr; }

 protected:
  ~Allocator() = default;
};

/// Hears of the blocks that come from the system's heap.
class HeapListener {
 public:
  virtual void allocated(const void* block, std::size_t bytes) = 0;
  virtual void freed(const void* block) = 0;

 protected:
  ~HeapListener() = default;
};

/// What `new` and `delete` do on one thread.
struct Routing {
  Allocator* allocator = nullptr;  // if null, they use the system's heap
  HeapListener* listener = nullptr;
  unsigned pauses = 0;  // while there is one, the allocator only takes blocks back
};

}  // namespace tw

/// The calling thread's. The program has it, and it is weak so that modules link without it.
extern "C" [[gnu::weak, gnu::visibility("default")]] tw::Routing* twstudy_routing();

namespace tw {

/// While one lives, `new` and `delete` on the routing's thread use the allocator.
class [[maybe_unused]] Routed {
 public:
  Routed(Routing& routing, Allocator* allocator)
      : routing_(routing), before_(std::exchange(routing.allocator, allocator)) {}
  Routed(const Routed&) = delete;
  Routed& operator=(const Routed&) = delete;
  ~Routed() { routing_.allocator = before_; }

 private:
  Routing& routing_;
  Allocator* before_;
};

/// For the program's own code, when a handler leads to it. Even its `delete` must not ask the
/// allocator: in a traced module that is traced, and would enter the cache model from inside.
struct [[maybe_unused]] Unrouted : Routed {
  Unrouted() : Routed(*twstudy_routing(), nullptr) {}
};

/// For code that may free an LP's memory, but whose own memory is no part of that LP's state.
class [[maybe_unused]] PausedRouting {
 public:
  PausedRouting() { ++routing_.pauses; }
  PausedRouting(const PausedRouting&) = delete;
  PausedRouting& operator=(const PausedRouting&) = delete;
  ~PausedRouting() { --routing_.pauses; }

 private:
  Routing& routing_ = *twstudy_routing();
};

}  // namespace tw
