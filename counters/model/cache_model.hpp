#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "counters/metric.hpp"
#include "counters/model/address_map.hpp"
#include "counters/model/causes.hpp"
#include "counters/model/core_clock.hpp"
#include "counters/model/lru_cache.hpp"
#include "counters/model/machine.hpp"
#include "counters/model/tally.hpp"
#include "sim/module/tracer.hpp"
#include "sim/placement/plan.hpp"

namespace tw {

/// Counts the misses that a trace would cause on a described machine, and the time it would take.
///
/// All caches are LRU, and empty at first. A miss loads the line, for a store too. Each level sees
/// only the misses of the one before. A store removes its line from the caches of every other
/// processor. A prefetch changes no cache and no count, but only the time of the miss after it.
///
/// cache_model.cpp has the L1 and the first TLB, outer_levels.cpp the rest, and coherence.cpp what
/// one processor does to another's caches.
class CacheModel {
 public:
  /// There is a processor for each of `cores`, which are numbers of the machine's cores.
  CacheModel(const Machine& machine, std::span<const unsigned> cores,
             PagePlacement placement = PagePlacement::first_touch);
  CacheModel(const CacheModel&) = delete;
  CacheModel& operator=(const CacheModel&) = delete;

  /// About the memory that the cache model needs to follow a program that uses `traced_bytes`.
  static double bytes_needed(const Machine& machine, unsigned processors, double traced_bytes);

  /// See AddressMap. `first_toucher` is a processor.
  void add_block(const void* begin, std::size_t bytes, unsigned first_toucher);
  void label(const void* begin, std::size_t bytes, Structure structure);

  /// No access in this range misses.
  void exempt(std::uintptr_t begin, std::size_t bytes);

  /// `work` is all that was done from the start of the list to its end.
  void follow(unsigned processor, std::span<const Access> accesses, Ticks work = 0);

  /// All processors wait for the last, and then every count starts again from 0. The caches keep
  /// what they hold. Returns the time.
  Ticks restart_counts();

  /// This reads nothing that following another processor's accesses writes.
  Ticks now(unsigned processor) const { return processors_[processor].clock.now(); }

  unsigned processors() const { return static_cast<unsigned>(processors_.size()); }
  const TimeParts& spent(unsigned processor) const { return processors_[processor].clock.spent(); }
  std::vector<Metric> metrics() const;

 private:
  using Way = StampedCache::Way;

  /// What a way of the L1 holds, in the terms of an Access. Nearly every access finds one of these
  /// through `Processor::hints`, and then needs only two stamps.
  struct alignas(16) Shortcut {
    static constexpr std::uint64_t none = 1 << 15;

    /// The line's bits of an Access, plus one unless another processor has the line. So less an
    /// access's line and kind it is 0 or 1, but only for a load, or a store that need tell nobody.
    std::uint64_t key = none;
    Tag page_tag = 0;           // it holds only while the TLB's way has this
    Way page = 0;               // that way
    std::array<bool, 2> had{};  // a load, and a store
  };

  /// An access or a prefetch that must go beyond the L1 or the first TLB. Taken many at a time, the
  /// reads of a large cache's tags overlap.
  struct Miss {
    std::uint64_t address;
    Ticks work;               // since the list began
    Tag dirty_victim;         // of the L1
    std::uint32_t coherence;  // the ticks that another processor takes to give the line up
    Access::Kind kind;
    std::uint8_t caches;  // that it has missed so far
    std::uint8_t tlbs;
    bool table_misses_l2;
    std::uint32_t write_backs;  // ticks
    Phase phase;
  };

  /// A level after the first.
  struct Outer {
    Outer(std::uint64_t sets, unsigned ways, std::uint64_t lines = no_tag)
        : tags(sets, ways, lines) {}

    OrderedCache tags;
    Causes causes;
  };

  struct Processor {
    Processor(const Machine& machine, unsigned core);

    /// For a TLB that replaces at random.
    unsigned random_below(unsigned count) {
      random = random * 6364136223846793005 + 1442695040888963407;
      return static_cast<unsigned>((random >> 32) * count >> 32);
    }

    std::uint64_t stamp = StampedCache::epoch;
    std::uint64_t random;
    unsigned node;
    Phase phase = Phase::pending;
    std::uintptr_t range_from = 0;  // a list may end between the halves of a range
    std::vector<Way> hints;  // for each line in `hint_span`: where such a line was last found
    StampedCache l1;
    std::vector<Shortcut> shortcuts;  // by way
    StampedCache tlb;
    std::vector<Way> tlb_ways;  // by page: where it was last loaded
    Causes l1_causes;
    Causes tlb_causes;
    Outer l2;
    std::optional<OrderedCache> tlb2;
    Outer* l3 = nullptr;
    Tally tally;
    CoreClock clock;
  };

  /// The machine's costs for a line, by the number of caches that it misses.
  struct Depth {
    TimePart source = TimePart::tlb;
    Ticks latency = 0;
    Ticks transfer = 0;
    Ticks write_back = 0;  // from the last of those
  };

  /// The bits of `dirt_`. The L1's are in its shortcuts.
  enum Dirt : std::uint8_t { in_an_l2 = 1, in_an_l3 = 2 };

  static constexpr std::uintptr_t hint_span = 1 << 16;
  // Most memory is one processor's alone. Knowing that by regions spares a look at each line's
  // sharers.
  static constexpr unsigned region_shift = 12;
  static constexpr std::uint16_t nobody = UINT16_MAX;
  static constexpr std::uint16_t several = nobody - 1;
  static constexpr std::size_t most_misses = 256;

  // cache_model.cpp
  const Access* follow_hits(const Access* next, const Access* end);
  void follow_slowly(Access access);
  void follow_range(std::uintptr_t first, std::uintptr_t last, Access::Kind kind);
  void follow_prefetch(std::uintptr_t real);
  void follow_note(Access note);
  void follow_phase(Phase phase);
  void touch(std::uintptr_t real, Access::Kind kind, AddressMap::Place place);
  Shortcut& remember(std::uintptr_t real, Way line, std::uint64_t key, Way page);
  std::uint64_t key_of(std::uintptr_t real) const {
    return real >> l1_shift_ << (l1_shift_ + Access::address_shift);
  }
  void add_miss(const Miss& miss);
  void fit_to_addresses();

  // outer_levels.cpp
  void set_costs();
  void settle();
  void look_in_l2(Miss& miss);
  void look_in_tlb2(Miss& miss);
  bool misses_l2(std::uint64_t address, Miss& miss);
  bool misses_l3(std::uint64_t address, Miss& miss);
  void time_translation(Miss& miss, Fetch& fetch);
  void complete(Miss& miss);
  void write_to_memory(std::uint64_t address);
  unsigned node_of(std::uint64_t address) const;
  void trim_queues();

  // coherence.cpp
  bool may_be_shared(std::uint64_t address) {
    return sharer_words_ != 0 && users_[address >> region_shift] != self_ && join_region(address);
  }
  bool join_region(std::uint64_t address);
  template <class Visit>
  void for_each_sharer(std::uint64_t address, Visit visit);
  std::uint32_t cost_of_sharing(std::uint64_t address, bool store, bool missed);
  bool keep_coherent(std::uint64_t address, bool store);
  bool has_written(const Processor& other, std::uint64_t address) const;
  void tell(Processor& other, std::uint64_t address, bool store);

  Machine machine_;
  PagePlacement placement_;
  unsigned l1_shift_;
  unsigned l2_shift_;
  unsigned last_shift_;  // of the last cache's lines, which are the unit of coherence
  unsigned page_shift_;  // of what a TLB's entry covers
  std::array<Depth, 4> depths_{};
  std::array<Ticks, 3> translations_{};  // by the number of TLBs that are missed
  Ticks remote_latency_ = 0;
  std::vector<Processor> processors_;
  std::vector<std::optional<Outer>> l3s_;
  std::vector<unsigned> nodes_;      // that have a processor
  std::vector<MemoryQueue> queues_;  // by node, or none
  std::uint64_t lists_ = 0;
  std::uint64_t tick_;

  // Of the list that is being followed.
  Processor* current_ = nullptr;
  std::size_t self_ = 0;  // its number
  Ticks epoch_ = 0;
  Ticks work_ = 0;   // up to the current access
  Ticks timed_ = 0;  // up to where the clock has been moved
  Tag last_prefetch_ = no_tag;
  std::size_t miss_count_ = 0;
  std::array<Miss, most_misses> misses_{};

  std::uintptr_t exempt_begin_ = 0;
  std::size_t exempt_bytes_ = 0;

  AddressMap addresses_;
  std::uint64_t fitted_size_ = 0;
  std::size_t sharer_words_;
  std::vector<std::uint16_t> users_;    // for each region: its one processor, `nobody` or `several`
  std::vector<std::uint64_t> sharers_;  // for each line of the last kind, those that may hold it
  std::vector<std::uint8_t> dirt_;      // for each line
};

}  // namespace tw
