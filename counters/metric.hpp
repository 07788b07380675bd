#pragma once

#include <array>
#include <cstdint>
#include <numeric>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

/// The metrics that every record has, measured or not.
inline constexpr std::array<std::string_view, 3> standard_metrics{"l1d_misses", "l2_misses",
                                                                  "dtlb_misses"};

/// One quantity from one source. It has either counts or a reason.
struct Metric {
  std::string name;
  std::string event;                  // what was counted, in the source's terms
  std::string meaning;                // and in words
  std::vector<std::uint64_t> counts;  // for each thread, or each modelled PE
  std::string reason;

  static Metric missing(std::string_view name, std::string reason) {
    return {std::string(name), {}, {}, {}, std::move(reason)};
  }

  bool counted() const { return !counts.empty(); }
  std::uint64_t total() const {
    return std::accumulate(counts.begin(), counts.end(), std::uint64_t{0});
  }
};

/// A source of counts.
class CounterSource {
 public:
  virtual ~CounterSource() = default;

  /// Call once counting has ended.
  virtual std::vector<Metric> metrics() const = 0;
};

/// A source that counts what worker threads really do. Each calls these three itself, in order.
class ThreadCounters : public CounterSource {
 public:
  virtual void prepare(unsigned thread) = 0;
  virtual void start(unsigned thread) = 0;
  virtual void stop(unsigned thread) = 0;
};

}  // namespace tw
