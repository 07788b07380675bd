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
#include "counters/model/lru_cache.hpp"
#include "counters/model/machine.hpp"
#include "counters/model/tally.hpp"
#include "sim/module/tracer.hpp"

namespace tw {

/// Counts the misses that a stream of loads and stores would cause on a described machine.
///
/// All caches and TLBs are LRU, and empty at first. A miss loads the line, for a store too. Each
/// level sees only the misses of the one before. A store removes its line from the caches of every
/// other processor. Nothing is prefetched.
class CacheModel {
 public:
  /// There is a processor for each of `cores`, which are numbers of the machine's cores.
  CacheModel(const Machine& machine, std::span<const unsigned> cores);
  CacheModel(const CacheModel&) = delete;
  CacheModel& operator=(const CacheModel&) = delete;

  /// About the memory that the model needs to follow a program that uses `traced_bytes`.
  static double bytes_needed(const Machine& machine, unsigned processors, double traced_bytes);

  /// See AddressMap. The block goes to the node of `first_toucher`, a processor.
  void add_block(const void* begin, std::size_t bytes, unsigned first_toucher);
  void label(const void* begin, std::size_t bytes, Structure structure);

  /// Each access in this range takes a cycle and never misses.
  void exempt(std::uintptr_t begin, std::size_t bytes);

  /// While it lives, the tracer's accesses are those of one processor. One may live at a time.
  class Turn {
   public:
    Turn(CacheModel& model, Tracer& tracer, unsigned processor);
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

   private:
    CacheModel& model_;
    Tracer before_;
  };

  /// One for each access, and the machine's cost for each miss, in the turns that have ended.
  std::uint64_t cycles(unsigned processor) const { return processors_[processor].cycles; }

  std::vector<Metric> metrics() const;

 private:
  using Way = Tracer::Way;

  /// A level after the first.
  struct Outer {
    Outer(std::uint64_t sets, unsigned ways) : tags(sets, ways) {}

    OrderedCache tags;
    Causes causes;
  };

  struct Processor {
    Processor(const Machine& machine, unsigned core);

    std::uint64_t cycles = 0;
    unsigned node;
    std::vector<Tracer::Shortcut> shortcuts;
    StampedCache l1;
    StampedCache tlb;
    std::vector<Way*> tlb_ways;  // by page: where it was last loaded, if it ever was
    Causes l1_causes;
    Outer l2;
    std::optional<Outer> tlb2;
    Outer* l3 = nullptr;
    Tally tally;
  };

  void access_slowly(std::uintptr_t address, std::size_t bytes, bool store);
  void touch(std::uintptr_t real, bool store, AddressMap::Place place);
  Way& find_page(std::uint64_t address);
  Way& find_line(std::uint64_t address);
  void miss_l2(std::uint64_t address, Structure structure);
  bool keep_coherent(std::uint64_t address, bool store);
  void tell(Processor& other, std::uint64_t address, bool store);
  void fit_to_addresses();

  Machine machine_;
  unsigned l1_shift_;
  unsigned l2_shift_;
  unsigned last_shift_;  // of the last cache's lines, which are the unit of coherence
  unsigned page_shift_;
  std::vector<Processor> processors_;
  std::vector<std::optional<Outer>> l3s_;
  Processor* current_ = nullptr;
  Tracer* tracer_ = nullptr;
  std::uint64_t clock_ = 0;  // the tracer's, between turns

  std::uintptr_t exempt_begin_ = 0;
  std::size_t exempt_bytes_ = 0;
  Way exempt_way_;

  AddressMap addresses_;
  std::uint64_t fitted_size_ = 0;
  std::size_t sharer_words_;
  std::vector<std::uint64_t> sharers_;  // for each line, the processors that may hold it
};

}  // namespace tw
