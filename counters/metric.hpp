#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "counters/standard_metrics.hpp"
#include "sim/core/phase.hpp"

namespace tw {

/// What is doubtful about a reading.
namespace flag {
inline constexpr std::string_view all_zero = "all_zero";
inline constexpr std::string_view negative = "negative";
inline constexpr std::string_view partly_scheduled = "partly_scheduled";
inline constexpr std::string_view multiplexed = "multiplexed";
inline constexpr std::string_view cold = "cold";
inline constexpr std::string_view drifting = "drifting";
inline constexpr std::string_view noisy_calibration = "noisy_calibration";
inline constexpr std::string_view omits_stores = "omits_stores";
}  // namespace flag

/// Which misses an event counts, as far as its vendor says.
struct Coverage {
  enum Kind : unsigned {
    loads = 1,
    stores = 2,
    software_prefetches = 4,
    hardware_prefetches = 8,
    code = 16,
  };
  static constexpr std::array<std::string_view, 5> kind_names{
      "loads", "stores", "software_prefetches", "hardware_prefetches", "code"};

  /// A miss of the last TLB is a page walk.
  enum class Tlb { unknown, first, last };

  unsigned kinds = 0;  // 0 if that is unknown, or if it counts no misses
  Tlb tlb = Tlb::unknown;

  bool has(Kind kind) const { return (kinds & kind) != 0; }
  bool omits(Kind kind) const { return kinds != 0 && !has(kind); }
};

/// Named counts that add up to a metric's total.
using Parts = std::vector<std::pair<std::string_view, std::uint64_t>>;

/// One quantity from one source. It has either counts or a reason.
struct Metric {
  std::string name;
  std::string event{};                  // what was counted, in the source's terms
  std::string meaning{};                // and in words
  std::vector<std::uint64_t> counts{};  // for each thread, or each modelled PE
  std::string reason{};
  Coverage coverage{};
  std::optional<std::uint64_t> waiting{};  // the part of the total that came with no work to do
  std::vector<std::string_view> flags{};

  // From hardware only.
  unsigned pass = 0;                  // of its plan, from 1
  bool with_prefetches = true;        // whether the kernel prefetched in that pass
  std::optional<double> scheduled{};  // the least share of a thread's time, if it was not all

  // From the cache model only.
  std::optional<std::uint64_t> hidden{};  // the part of the total for which no core stalled
  Parts by_structure{};
  Parts by_cause{};
  ByPhase by_phase{};  // as far as the Tracer tells them apart

  static Metric missing(std::string_view name, std::string reason) {
    return {.name = std::string(name), .reason = std::move(reason)};
  }

  bool sees_prefetches() const { return !coverage.omits(Coverage::software_prefetches); }
  bool counted() const { return !counts.empty(); }
  std::uint64_t total() const {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  }
};

}  // namespace tw
