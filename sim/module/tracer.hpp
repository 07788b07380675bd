#pragma once

#include <cstddef>
#include <cstdint>

#include "sim/core/phase.hpp"
#include "sim/core/prefetch.hpp"

namespace tw {

/// Modelled time.
using Ticks = std::uint64_t;
inline constexpr Ticks ticks_per_cycle = 16;

/// One entry of a trace, in one word: an address in the top 48 bits, then 12 bits of the work done
/// so far, in cycles, and then its kind.
struct Access {
  enum Kind : std::uint8_t {
    // These lie within one piece.
    load,
    store,
    update,  // an atomic one, which the core must wait for
    prefetch,
    // A longer stretch is its first byte, and then its last.
    range_from,
    load_to,
    store_to,
    // These have a number in place of the address.
    epoch,  // the bits of the work that later entries have no room for
    phase,  // the Phase that begins
    woken,  // by the processor of this number
  };

  static constexpr unsigned address_shift = 16;
  static constexpr std::uint64_t kind_mask = ticks_per_cycle - 1;
  static constexpr std::uint64_t work_mask = (1 << address_shift) - ticks_per_cycle;
  static constexpr std::size_t piece_bytes = 16;
  static constexpr std::size_t fetch_ahead = 2048;  // bytes of a list, which passes between cores

  std::uint64_t word;

  [[gnu::always_inline]] static Access of(std::uintptr_t address, Kind kind, Ticks work = 0) {
    return {address << address_shift | (work & work_mask) | kind};
  }

  Kind kind() const { return static_cast<Kind>(word & kind_mask); }
  std::uintptr_t address() const { return word >> address_shift; }
  Ticks work_in_epoch() const { return word & work_mask; }
};

/// What the work between accesses costs.
struct WorkCosts {
  /// Of the code that follows a call of the hook for basic blocks.
  struct alignas(8) Block {
    std::uint16_t ticks;
    std::uint16_t ticks_if_missed;  // by the branch predictor
    std::uint16_t name;             // a hash that does not depend on where the module is loaded
  };

  /// What came after one path through the last blocks. A guess changes after two failures.
  struct Successor {
    std::uint16_t guess;
    std::uint16_t last;
  };

  const Block* blocks;     // by index_of() the address that the hook returns to
  std::size_t last_block;  // one less than a power of two
  Successor* successors;   // by path
  Ticks update;
  Ticks copied_kib;
  std::uintptr_t program_base;  // in `blocks`, each copy of a ROSS program is taken to lie here

  [[gnu::always_inline]] std::size_t index_of(std::uintptr_t address) const {
    return address / 4 & last_block;
  }
};

/// Where a traced module lists its loads and stores, and adds up its work. For one thread.
struct Tracer {
  Access* next;  // while it is null, the tracer ignores everything
  Access* end;
  void* self;
  void (*make_room)(void* self);  // called when the list is full
  WorkCosts costs;
  Ticks epoch = 0;  // these two add up to the work since the list began
  std::uint16_t in_epoch = 0;
  std::uint16_t path = 0;     // a hash of the last blocks
  bool tells_phases = false;  // or else only undoing is told from the rest, which time needs
  Phase phase = Phase::pending;

  Ticks work() const { return epoch + in_epoch; }

  [[gnu::always_inline]] void add(std::uintptr_t address, Access::Kind kind) {
    Access* place = next;
    if (place == nullptr) return;
    *place = Access::of(address, kind, in_epoch);
    next = place + 1;
    claim_line(reinterpret_cast<std::uintptr_t>(place) + Access::fetch_ahead);
    if (place + 1 == end) [[unlikely]] {
      make_room(self);
    }
  }

  [[gnu::always_inline]] void enter(Phase entered) {
    const Phase told = tells_phases || entered == Phase::undoing ? entered : Phase::pending;
    if (told != phase) add(static_cast<std::uintptr_t>(phase = told), Access::phase);
  }

  /// A load or a store of any size.
  [[gnu::always_inline]] void access(std::uintptr_t address, std::size_t bytes, bool store) {
    if (bytes > 8 * Access::piece_bytes) {
      add(address, Access::range_from);
      return add(address + bytes - 1, store ? Access::store_to : Access::load_to);
    }
    for (std::uintptr_t at = address; at < address + bytes;
         at = (at | (Access::piece_bytes - 1)) + 1)
      add(at, store ? Access::store : Access::load);
  }

  [[gnu::always_inline]] void add_work(Ticks ticks) {
    const Ticks sum = in_epoch + ticks;
    in_epoch = static_cast<std::uint16_t>(sum);
    if (sum > UINT16_MAX) [[unlikely]] {
      epoch += sum - in_epoch;
      add(epoch >> Access::address_shift, Access::epoch);
    }
  }

  /// A basic block begins. It costs more if a branch predictor would not have guessed it.
  [[gnu::always_inline]] void enter(std::uintptr_t address) {
    if (next == nullptr) return;
    const WorkCosts::Block& block = costs.blocks[costs.index_of(address)];
    const std::uint16_t name = block.name;
    WorkCosts::Successor& seen = costs.successors[path];
    path = static_cast<std::uint16_t>(2 * path + name);
    if (seen.guess == name && seen.last == name) [[likely]] {
      return add_work(block.ticks);
    }
    const bool guessed = seen.guess == name;
    seen = {seen.last == name ? name : seen.guess, name};
    add_work(guessed ? block.ticks : block.ticks_if_missed);
  }
};

}  // namespace tw

/// Only a traced module has this: the tracer that its hooks use. At first it ignores everything.
extern "C" [[gnu::visibility("default")]] tw::Tracer* twstudy_tracer();

/// The sections of a traced module that hold the hook for basic blocks, the other hooks that only
/// report, and those that also stand in for an operation.
#define TWSTUDY_BLOCK_HOOK_SECTION "twstudy_block_hook"
#define TWSTUDY_HOOKS_SECTION "twstudy_hooks"
#define TWSTUDY_STAND_INS_SECTION "twstudy_stand_ins"
