#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

// docs/machine-files.md explains each field. All times are in cycles.

struct CacheLevel {
  std::uint64_t bytes;
  unsigned ways;
  unsigned line_bytes;  // a power of two, and no less than that of the level before
  double miss_cycles = 0;
  double line_cycles = 0;  // between two lines from the next level
  double write_back_cycles = 0;

  std::uint64_t sets() const { return bytes / ways / line_bytes; }
};

struct TlbLevel {
  unsigned entries;
  unsigned ways;
  double miss_cycles = 0;
  bool is_random = false;  // in what it replaces
};

/// What a miss of the last TLB does. But for `fixed`, it also loads the page table's entry.
enum class Refill { fixed, hardware, software };

struct Numa {
  unsigned nodes = 1;
  unsigned cores_per_node = 1;
  double remote_miss_cycles = 0;  // in place of the last cache's miss_cycles
};

/// The defaults are those of a large core of about 2020.
struct Core {
  double instruction_cycles = 0.4;
  double wrong_branch_cycles = 16;
  double library_call_cycles = 25;
  double atomic_cycles = 20;
  double copy_bytes_per_cycle = 32;
  double window = 256;  // instructions
  double misses_in_flight = 12;
  double walks_in_flight = 2;
  double streams = 32;
};

struct Coherence {
  double dirty_miss_cycles = 0;
  double upgrade_cycles = 0;
  double other_l3_cycles = 0;  // one of these two is added, if the other core is that far away
  double other_node_cycles = 0;
};

/// What the cache model takes the machine to be. Each core has all of it to itself but the L3.
struct Machine {
  static constexpr unsigned least_line = 16;
  static constexpr unsigned longest_line = 1024;
  static constexpr unsigned most_ways = 4096;
  static constexpr double most_cycles = 1e6;
  static constexpr unsigned most_first_entries =
      8192;  // lines of the L1, and entries of the first TLB

  // The assumptions of the host that a calibration does away with.
  static constexpr const char* assumed_tlbs = "the TLBs have 64 and 2048 entries";
  static constexpr const char* assumed_times = "every time; twstudy calibrate measures them";
  static std::string assumed_ways(std::string_view level, unsigned ways);

  std::string name;
  CacheLevel l1;
  CacheLevel l2;
  std::optional<CacheLevel> l3;
  unsigned cores_per_l3 = 1;
  TlbLevel tlb;
  std::optional<TlbLevel> tlb2;
  std::uint64_t page_bytes;  // these three are powers of two
  std::optional<std::uint64_t> huge_page_bytes;
  unsigned pages_per_entry = 1;
  Numa numa{};
  std::optional<double> clock_mhz{};
  Core core{};
  Refill refill = Refill::fixed;
  Coherence coherence{};
  double memory_line_cycles = 0;  // for which a node's memory is busy with a line; 0 for no queue
  bool is_noisy = false;          // it was calibrated while its timings were too unsteady
  std::vector<std::string> assumptions{};
  std::vector<std::string> left_out{};  // of its file, among the fields that describe time

  const CacheLevel& last_cache() const { return l3 ? *l3 : l2; }
  std::uint64_t tlb_entry_bytes() const { return page_bytes * pages_per_entry; }
  unsigned cores() const { return numa.nodes * numa.cores_per_node; }
  unsigned tlbs() const { return tlb2 ? 2 : 1; }

  /// Sets the bandwidths and the costs of coherence to what is usual with its `miss_cycles`.
  void assume_costs_from_latencies();
};

/// What the system says of the machine that the process runs on. Ways may be 0, for unknown.
struct HostFacts {
  std::optional<CacheLevel> l1{};
  std::optional<CacheLevel> l2{};
  std::optional<CacheLevel> l3{};
  unsigned cores_per_l3 = 1;
  unsigned nodes = 1;
  unsigned cores_per_node = 1;
  std::uint64_t page_bytes = 4096;
  std::optional<std::uint64_t> huge_page_bytes{};  // if a run can have them
};

/// What is absent or impossible is assumed, and said to be.
Machine host_machine(const HostFacts& facts);

}  // namespace tw
