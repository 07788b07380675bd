#pragma once

#include <algorithm>
#include <cstdint>

#include "base/errors.hpp"
#include "sim/core/counting_pacer.hpp"

namespace tw::classic {

/// Shares the pool out at each GVT round. If the pending events alone overfill it, or the memory
/// limit, every PE undoes all that it can. If they still do, the run ends.
template <class T>
class Pacer {
 public:
  Pacer(Arena& arena, T& timeline, Limits& limits)
      : counting_(arena, timeline, limits), timeline_(timeline), limits_(limits) {}

  void adopt(const GvtReport& total) {
    const std::uint64_t pending = timeline_.events_in(total.pending_bytes);
    const std::uint64_t buffers = timeline_.buffers();
    if (reclaiming_ && total.bare) {
      if (pending > buffers) throw PoolTooSmall(buffers, timeline_.buffer_bytes(), pending);
      if (total.pending_bytes > limits_.memory)
        fail_memory_limit(total.pending_bytes, limits_.memory, limits_.gvt.time());
    }
    reclaiming_ = pending > buffers || total.pending_bytes > limits_.memory;
    timeline_.adopt(limits_.gvt.key(), timeline_.events_in(limits_.reported_pending),
                    buffers - std::min(buffers, pending), limits_.room / 2);
  }

  void collect() { counting_.collect(); }

  std::uint32_t run(std::uint32_t most, double latest) {
    if (!reclaiming_) return counting_.run(most, latest);
    timeline_.reclaim_all();
    return 0;
  }

  bool is_bare() const { return reclaiming_ && !limits_.gvt.has_mail_in_transit(); }

 private:
  CountingPacer<T> counting_;
  T& timeline_;
  Limits& limits_;
  bool reclaiming_ = false;
};

}  // namespace tw::classic
