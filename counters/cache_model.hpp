#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "counters/address_map.hpp"
#include "counters/lru_cache.hpp"
#include "counters/machine.hpp"
#include "counters/metric.hpp"

namespace tw {

/// Counts the misses that a stream of loads and stores would cause on a described machine.
///
/// Each processor has its own L1, L2 and fully associative TLB, all LRU and all empty at first. A
/// miss loads the line, for a store too. The L2 sees only the L1's misses. A store removes its L2
/// line from every other processor. Nothing is prefetched.
class CacheModel final : public CounterSource {
 public:
  CacheModel(const Machine& machine, unsigned processors);
  CacheModel(const CacheModel&) = delete;
  CacheModel& operator=(const CacheModel&) = delete;

  /// About the memory that the model needs to follow a program that uses `traced_bytes`.
  static double bytes_needed(const Machine& machine, unsigned processors, double traced_bytes);

  /// See AddressMap. Call it before the block is accessed.
  void add_block(const void* begin, std::size_t bytes) {
    addresses_.add_block(reinterpret_cast<std::uintptr_t>(begin), bytes);
  }

  /// Accesses from now on are this processor's.
  void select(unsigned processor) { current_ = &processors_[processor]; }

  template <bool Store>
  void access(const void* pointer, std::size_t bytes) {
    const auto address = reinterpret_cast<std::uintptr_t>(pointer);
    Processor& cpu = *current_;
    const std::uintptr_t line = address >> l1_shift_;
    const Shortcut& known = cpu.shortcuts[line % shortcut_count];
    if (known.real_line == line && (address + bytes - 1) >> l1_shift_ == line &&
        (Store ? known.writable_line : known.line) == known.way->line &&
        known.page == known.tlb_way->line) [[likely]] {
      known.way->stamp = known.tlb_way->stamp = ++cpu.accesses;
    } else {
      access_slowly(address, bytes, Store);
    }
  }

  /// One for each access, and the machine's cost for each miss.
  std::uint64_t cycles(unsigned processor) const;

  std::vector<Metric> metrics() const override;

 private:
  static constexpr std::size_t shortcut_count = 1024;
  static constexpr std::uint64_t not_writable = LruCache::no_line - 1;

  /// Where an access to a line last hit. It changes no count: it holds only while both ways do.
  struct alignas(64) Shortcut {
    std::uintptr_t real_line = ~std::uintptr_t{0};
    std::uint64_t line = 0;
    std::uint64_t writable_line = not_writable;  // `line` while no other processor shares it
    std::uint64_t page = 0;
    LruCache::Way* way = nullptr;
    LruCache::Way* tlb_way = nullptr;
  };

  struct Processor {
    explicit Processor(const Machine& machine);

    std::array<Shortcut, shortcut_count> shortcuts;
    std::uint64_t accesses = 0;
    std::array<std::uint64_t, standard_metrics.size()> misses{};
    LruCache l1;
    LruCache l2;
    LruCache tlb;
  };

  void access_slowly(std::uintptr_t address, std::size_t bytes, bool store);
  void touch(std::uintptr_t real, AddressMap::Place place, bool store);
  bool keep_coherent(std::uintptr_t real, std::uint64_t address, bool store);

  Machine machine_;
  int l1_shift_;
  int l2_shift_;
  int page_shift_;
  std::vector<Processor> processors_;
  Processor* current_;
  AddressMap addresses_;
  std::size_t sharer_words_;
  std::vector<std::uint64_t> sharers_;  // for each L2 line, the processors that may hold it
};

}  // namespace tw
