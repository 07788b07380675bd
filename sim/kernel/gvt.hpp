#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/kernel/types.hpp"

namespace tw {

/// What a PE reports in a GVT round, and what the reports add up to.
struct alignas(shared_alignment) GvtReport {
  /// Nothing before this key is pending or in transit. An event with the very key is final too:
  /// only its cause, which has a smaller key, could cancel it.
  Key floor = Key::never();
  std::uint64_t pending_bytes = 0;
  std::uint64_t history_bytes = 0;
  bool bare = true;  // nothing speculative is left to reclaim

  void merge(const GvtReport& other) {
    floor = std::min(floor, other.floor);
    pending_bytes += other.pending_bytes;
    history_bytes += other.history_bytes;
    bare = bare && other.bare;
  }
};

/// Fujimoto and Hybinette's asynchronous GVT, on whole keys so that ties cannot hold it up.
///
/// Any PE opens a round. Each PE that sees it open reads its mail, and later reports the least of
/// its pending events and of the mail it published while it owed that report. The last to report
/// closes the round. So mail published before the opening is counted by its receiver, and mail
/// published after it by its sender.
class Gvt {
 public:
  /// Twice the number of closed rounds, plus one while a round is open.
  using Phase = std::uint64_t;

  Gvt(std::pmr::memory_resource& memory, PeId pes) : owed_(pes), reports_(pes, &memory) {}

  /// Sequentially consistent, as is Inbox: either a sender sees the round open after it
  /// delivers, or the receiver that sees the round open finds the parcel. The load also
  /// acquires `total_` from the store in report().
  Phase phase() const { return phase_.load(); }

  /// Opens a round unless one is open, and returns the phase.
  Phase open() {
    Phase seen = phase();
    if (seen % 2 == 0 && phase_.compare_exchange_strong(seen, seen + 1)) ++seen;
    return seen;
  }

  void report(PeId pe, const GvtReport& report) {
    reports_[pe] = report;
    // Releases this report to, and acquires the others for, whichever PE comes last.
    if (owed_.fetch_sub(1, std::memory_order_acq_rel) != 1) return;
    GvtReport total;
    for (const GvtReport& each : reports_) total.merge(each);
    total_ = total;
    owed_.store(static_cast<PeId>(reports_.size()), std::memory_order_relaxed);
    phase_.fetch_add(1);  // releases total_ and owed_ to phase()
  }

  /// The result of the last closed round. It holds still for a PE from when that PE sees the round
  /// closed until it reports again.
  const GvtReport& total() const { return total_; }

 private:
  alignas(shared_alignment) std::atomic<Phase> phase_{0};
  alignas(shared_alignment) std::atomic<PeId> owed_;
  GvtReport total_;
  std::pmr::vector<GvtReport> reports_;
};

}  // namespace tw
