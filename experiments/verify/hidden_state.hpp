#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "experiments/config/catalog.hpp"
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

/// Watches the memory that no handler may change: the module's variables, the model, and what that
/// allocates before the first event.
class HiddenState {
 public:
  explicit HiddenState(const LoadedModel& model);

  /// For the model and its allocations.
  HeapWatch& owned() { return owned_; }

  /// Whether it is worth watching the next call, after so many `events`. A model with much memory
  /// has it watched for fewer events.
  bool affords_watch(std::uint64_t events);

  /// Before a call. A constant may be set up in one, so only the call's second run is watched.
  void note_variables();

  /// Such as "the variable next_id", if one has changed since it was noted. Else empty.
  std::string written_variable() const;

  /// The same for the rest, which must never change. So this also finds a write by an event that
  /// was not watched. `model` are the bytes of the model itself.
  std::string written_in_model(Bytes model, std::uint64_t events);

 private:
  /// A copy of a part of the module.
  struct Variables {
    Bytes watched;
    std::vector<std::byte> copy;

    void note();
    const std::byte* changed() const;
  };

  const LoadedModel& model_;
  HeapWatch owned_;
  std::vector<Variables> variables_;
  std::uint64_t watched_bytes_ = 0;
  std::uint64_t unchanged_until_ = 0;  // an event
};

}  // namespace tw
