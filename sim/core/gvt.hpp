#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/core/types.hpp"

namespace tw {

/// What a PE reports in a GVT round, and what the reports add up to.
struct GvtReport {
  /// Nothing before this key is pending or in transit. An event with the very key is final too:
  /// only its cause, which has a smaller key, could cancel it.
  Key floor = Key::never();
  std::uint64_t pending_bytes = 0;
  std::uint64_t history_bytes = 0;
  bool bare = true;  // nothing speculative is left to reclaim
  // These three since the report before.
  std::uint16_t held_back = 0;  // PEs, by their bounds
  std::uint32_t processed = 0;
  std::uint32_t rolled_back = 0;
  double runner_up = Key::never().time;  // the time of the second least floor

  void merge(const GvtReport& other) {
    runner_up = std::min({runner_up, other.runner_up, std::max(floor.time, other.floor.time)});
    held_back += other.held_back;
    processed += other.processed;
    rolled_back += other.rolled_back;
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
  using Count = std::uint64_t;

  Gvt(std::pmr::memory_resource& memory, PeId pes) : groups_(groups_for(pes), &memory) {
    std::size_t first = 0;
    for (PeId members = pes; first != groups_.size(); members = (members + fan_in - 1) / fan_in) {
      const std::size_t end = first + (members + fan_in - 1) / fan_in;
      for (std::size_t i = first; i != end; ++i) {
        groups_[i].owed = groups_[i].size = std::min<PeId>(fan_in, members - (i - first) * fan_in);
        groups_[i].place = end * fan_in + (i - first);
      }
      first = end;
    }
  }

  /// Sequentially consistent, as is Inbox: either a sender sees the round open after it
  /// delivers, or the receiver that sees the round open finds the batch. The load also
  /// acquires `total_` from the store in report().
  Count count() const { return count_.load(); }

  /// Whether a PE that has made so many reports must wait for the others to close its last round.
  /// They cannot all wait, since the last to report closes it.
  bool awaits_others(std::uint64_t reports) const { return count() + 1 == 2 * reports; }

  /// Opens a round unless one is open, and returns the count.
  Count open() {
    Count seen = count();
    if (seen % 2 == 0 && count_.compare_exchange_strong(seen, seen + 1)) ++seen;
    return seen;
  }

  [[gnu::noinline]] void report(PeId pe, GvtReport report) {
    for (std::size_t place = pe; place / fan_in != groups_.size();) {
      Group& group = groups_[place / fan_in];
      group.slots[place % fan_in].report = report;
      // Releases this report to, and acquires the others for, whichever member comes last.
      if (group.owed.fetch_sub(1, std::memory_order_acq_rel) != 1) return;
      report = {};
      for (PeId i = 0; i < group.size; ++i) report.merge(group.slots[i].report);
      group.owed.store(group.size, std::memory_order_relaxed);
      place = group.place;
    }
    total_ = report;
    count_.fetch_add(1);  // releases total_ and every `owed` to count()
  }

  /// The result of the last closed round. It holds still for a PE from when that PE sees the round
  /// closed until it reports again.
  const GvtReport& total() const { return total_; }

 private:
  static constexpr PeId fan_in = 8;

  struct alignas(shared_alignment) Slot {
    GvtReport report;
  };

  /// Reports are added up in a tree, so that few PEs contend for any line.
  struct Group {
    std::atomic<PeId> owed;
    PeId size;
    std::size_t place;  // where it reports, among the slots of all groups
    std::array<Slot, fan_in> slots;
  };

  static std::size_t groups_for(PeId members) {
    const PeId groups = (members + fan_in - 1) / fan_in;
    return groups == 1 ? 1 : groups + groups_for(groups);
  }

  alignas(shared_alignment) std::atomic<Count> count_{0};
  GvtReport total_;  // beside it, since it is written and read with it
  alignas(shared_alignment) std::pmr::vector<Group> groups_;  // level by level
};

/// One PE's part in the rounds of Gvt. In each step the PE calls look(), reads its mail, runs
/// events, calls note_published(), and reports if must_report().
class GvtParticipant {
 public:
  GvtParticipant(Gvt& gvt, PeId self) : gvt_(gvt), self_(self) {}

  /// Returns the total of a round that has closed since the last look, or null.
  const GvtReport* look(bool open_round) {
    seen_ = open_round ? gvt_.open() : gvt_.count();
    if (seen_ / 2 == closed_) return nullptr;
    ++closed_;
    key_ = gvt_.total().floor;
    return &gvt_.total();
  }

  /// Mail that is published while this PE owes a report may miss its receiver's report. So its
  /// `floor` goes into this one. The round may have opened since look().
  void note_published(const Key& floor) {
    if (floor < in_transit_ && owes_report(gvt_.count())) in_transit_ = floor;
  }

  /// Only for a round that was open before the PE read its mail.
  bool must_report() const { return owes_report(seen_); }

  void report(GvtReport report) {
    report.floor = std::min(report.floor, in_transit_);
    gvt_.report(self_, report);
    ++reported_;
    in_transit_ = Key::never();
  }

  /// GVT, as of the last look.
  const Key& key() const { return key_; }
  double time() const { return key_.time; }

  std::uint64_t closed_rounds() const { return closed_; }
  bool has_mail_in_transit() const { return in_transit_ != Key::never(); }
  bool awaits_others() const { return gvt_.awaits_others(reported_); }

 private:
  bool owes_report(Gvt::Count count) const { return (count + 1) / 2 > reported_; }

  Gvt& gvt_;
  PeId self_;
  Key key_ = Key::of_init(UINT32_MAX);  // after every init, before every event
  Key in_transit_ = Key::never();
  Gvt::Count seen_ = 0;
  std::uint64_t reported_ = 0;  // rounds
  std::uint64_t closed_ = 0;
};

}  // namespace tw
