#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

#include "sim/core/arena.hpp"
#include "sim/core/simulation.hpp"

namespace tw {

/// One PE's part of the measured window. The PE holds at each edge of it until it is moved on. So
/// all that it has run by then is final, and nothing beyond the edge has run.
class Window {
 public:
  Window(const Settings& settings, const Arena& arena)
      : until_(settings.cooldown > 0 ? settings.window_end() : never), arena_(arena) {
    hold_at(settings.warmup);
  }

  bool is_at_edge(double gvt) const { return gvt >= edge_; }

  /// The last time at which an event may run now.
  double latest() const { return latest_; }

  void pass_edge(const EventCounts& counts) {
    hold_at(std::exchange(until_, never));
    (opened_ ? closed_ : opened_) = mark(counts);
  }

  /// `counts` are those at the end of the run.
  void add_to(Outcome& outcome, const EventCounts& counts) const {
    const Mark last = mark(counts);
    const Mark opened = opened_.value_or(last);
    const Mark closed = closed_.value_or(last);
    outcome.warmup_events += opened.events;
    outcome.cooldown_events += last.events - closed.events;
    outcome.used_bytes += last.bytes;
    outcome.fresh_bytes += closed.bytes - opened.bytes;
  }

 private:
  static constexpr double never = std::numeric_limits<double>::infinity();

  struct Mark {
    std::uint64_t events;
    std::uint64_t bytes;
  };

  Mark mark(const EventCounts& counts) const {
    return {counts.processed - counts.rolled_back, arena_.used_bytes()};
  }

  void hold_at(double edge) {
    edge_ = edge;
    latest_ = std::nextafter(edge, -1.0);
  }

  double edge_ = 0;
  double latest_ = 0;
  double until_;  // the edge after the next
  const Arena& arena_;
  std::optional<Mark> opened_;
  std::optional<Mark> closed_;
};

}  // namespace tw
