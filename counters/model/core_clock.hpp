#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "counters/model/machine.hpp"
#include "counters/model/memory_queue.hpp"
#include "counters/model/prefetched_lines.hpp"
#include "counters/model/time_parts.hpp"
#include "sim/core/structure.hpp"

namespace tw {

/// What an access or a prefetch needs from beyond the L1 and the first TLB.
struct Fetch {
  Tag line;  // of the L1
  Access::Kind kind;
  Structure structure;
  TimePart source = TimePart::tlb;  // of the line; `tlb` if it needs only a translation
  bool walks = false;
  bool upgrades = false;  // the core has the line, but may not write it yet
  Ticks translation = 0;
  Ticks latency = 0;
  Ticks transfer = 0;     // for which the line keeps the next from that source back
  Ticks write_backs = 0;  // the same, for the dirty lines that make room for it
  MemoryQueue* queue = nullptr;
};

/// The time of one out-of-order core. It works until it needs a line that has not arrived.
///
/// A load is needed at once. A store is needed, and a prefetch must have set out, one window of
/// work later. Misses within one window overlap if they are in the same structure, as those of a
/// copy or of a loop over events are. One in another structure is taken to depend on them.
class CoreClock {
 public:
  explicit CoreClock(const Machine& machine)
      : window_(ticks_of(machine.core.window * machine.core.instruction_cycles)),
        l2_latency_(ticks_of(machine.l1.miss_cycles)),
        l1_lines_(machine.l1.bytes / machine.l1.line_bytes),
        l2_lines_(machine.l2.bytes / machine.l1.line_bytes),
        stream_shift_(std::countr_zero(stream_bytes / machine.l1.line_bytes)),
        misses_(machine.core.misses_in_flight),
        walks_(machine.core.walks_in_flight),
        streams_(static_cast<std::size_t>(machine.core.streams)) {}

  Ticks now() const { return now_; }

  void work(Ticks ticks) {
    worked_ += ticks;
    spend(TimePart::work, ticks);
  }

  /// Nothing overlaps this time, such as that of a trap.
  void spend(TimePart part, Ticks ticks) {
    now_ += ticks;
    spent_.of(all_counts_as_ != TimePart::work ? all_counts_as_ : part) += ticks;
  }

  void wait_until(Ticks time) { spend(TimePart::waiting, time - std::min(time, now_)); }

  /// With TimePart::work, each part counts as itself again.
  void count_all_as(TimePart part) { all_counts_as_ = part; }

  const TimeParts& spent() const { return spent_; }
  void restart_counts() { spent_ = {}; }

  void prefetch(const Fetch& fetch) {
    const Prefetched* earlier = prefetched_.find(fetch.line);
    if (earlier != nullptr && !earlier->was_read && fills_ - earlier->age < l1_lines_) return;
    const Arrival arrival = request(fetch, issue_time(fetch), nullptr);
    prefetched_.add(fetch.line, {arrival, fills_});
    stall(arrival.sent, now_ + window_, arrival);
  }

  /// False if the miss was hidden, so that the core did not stall for it.
  bool demand(const Fetch& fetch) {
    ++fills_;
    const Ticks issued = issue_time(fetch);
    const Ticks needed = now_ + (fetch.kind == Access::store ? window_ : 0);
    const Prefetched* early = prefetched_.take(fetch.line);
    if (early == nullptr || fills_ - early->age >= l2_lines_ ||
        (early->was_read && !fetch.upgrades)) {
      const Arrival arrival = request(fetch, issued, stream_of(fetch));
      return stall(arrival.time, needed, arrival);
    }
    // A prefetch asks for the right to write too, so a store after this load will not ask again.
    if (fetch.kind == Access::load && fetch.source == TimePart::coherence)
      early = &prefetched_.add(fetch.line, {early->arrival, early->age, true});
    free_at(fetch.source) = std::max(free_at(fetch.source), issued) + fetch.write_backs;
    if (fills_ - early->age < l1_lines_) return stall(early->arrival.time, needed, early->arrival);
    return stall(issued + l2_latency_, needed, {.source = TimePart::l2});  // it has left the L1
  }

 private:
  static constexpr unsigned stream_bytes = 4096;  // a stream ends with the smallest page

  struct Arrival {
    Ticks sent = 0;
    Ticks time = 0;
    float translating = 0;  // these two are shares of the time that it took
    float queueing = 0;
    TimePart source = TimePart::tlb;
  };

  struct Prefetched {
    Arrival arrival;
    std::uint64_t age;  // in `fills_`
    bool was_read = false;
  };

  struct Stream {
    Tag line = no_tag - 2;
    Ticks arrival = 0;
  };

  /// So many things can be under way at once.
  class Slots {
   public:
    explicit Slots(double count) : free_at_(static_cast<std::size_t>(count)) {}

    /// When the slot is free that has been in use longest. The caller sets the next such time.
    Ticks& next() {
      next_ = next_ + 1 == free_at_.size() ? 0 : next_ + 1;
      return free_at_[next_];
    }

   private:
    std::vector<Ticks> free_at_;
    std::size_t next_ = 0;
  };

  Ticks& free_at(TimePart source) { return sources_free_at_.of(source); }

  /// A miss that overlaps earlier ones sets out as if the core had not stalled for those.
  Ticks issue_time(const Fetch& fetch) {
    if (worked_ - group_began_ > window_ || fetch.structure != group_structure_ ||
        fetch.kind == Access::update) {
      group_began_ = worked_;
      group_structure_ = fetch.structure;
      group_stall_ = 0;
    }
    return now_ - group_stall_;
  }

  /// Null if the hardware's prefetcher cannot help.
  Stream* stream_of(const Fetch& fetch) {
    if (streams_.empty() || fetch.source > TimePart::memory) return nullptr;
    const std::uint32_t hash = (fetch.line >> stream_shift_) * 0x9e3779b1U;
    return &streams_[hash * std::uint64_t{streams_.size()} >> 32];
  }

  Arrival request(const Fetch& fetch, Ticks issued, Stream* stream) {
    Ticks translated = issued + fetch.translation;
    if (fetch.walks) {
      Ticks& walker = walks_.next();
      translated = walker = std::max(walker, issued) + fetch.translation;
    }
    // The prefetcher is already on its way to the line before, or to one of the next two.
    const bool streams = stream != nullptr && fetch.line - stream->line + 1 <= 3;
    Ticks* slot = streams || fetch.source == TimePart::l2 || fetch.source == TimePart::tlb
                      ? nullptr
                      : &misses_.next();
    const Ticks busy = fetch.transfer + fetch.write_backs;
    const Ticks sent = streams ? translated - std::min(translated, busy)
                               : std::max(translated, slot != nullptr ? *slot : 0);
    Ticks& source = free_at(fetch.source);
    const Ticks begun = std::max(source, sent);
    const Ticks queued = fetch.queue != nullptr ? queue(*fetch.queue, begun) : 0;
    source = begun + busy;
    const Ticks time = streams ? std::max(stream->arrival + busy, source + queued)
                               : std::max(sent + fetch.latency, source) + queued;
    if (slot != nullptr) *slot = time;
    if (stream != nullptr) *stream = {fetch.line, time};
    if (time <= now_) return {sent, time};
    const float share = 1.0F / static_cast<float>(static_cast<std::int64_t>(time - issued + 1));
    return {sent, time, share * static_cast<float>(static_cast<std::int64_t>(translated - issued)),
            share * static_cast<float>(static_cast<std::int64_t>(queued)), fetch.source};
  }

  /// A core's requests to one memory keep their order, which also keeps the search short.
  Ticks queue(MemoryQueue& memory, Ticks time) {
    const Ticks from = &memory == last_memory_ ? std::max(time, last_served_) : time;
    last_memory_ = &memory;
    last_served_ = from + memory.book(from);
    return last_served_ - time;
  }

  bool stall(Ticks until, Ticks needed, const Arrival& cause) {
    if (until <= needed) return false;
    const auto ticks = static_cast<std::int64_t>(until - needed);
    const auto part = [&](float share) {
      return static_cast<std::int64_t>(static_cast<double>(ticks) * share);
    };
    const std::int64_t translating = std::min(ticks, part(cause.translating));
    const std::int64_t queueing = std::min(ticks - translating, part(cause.queueing));
    spend(TimePart::tlb, translating);
    spend(TimePart::queueing, queueing);
    spend(cause.source, ticks - translating - queueing);
    group_stall_ += ticks;
    return true;
  }

  Ticks now_ = 0;
  Ticks worked_ = 0;
  std::uint64_t fills_ = 0;  // misses so far
  TimePart all_counts_as_ = TimePart::work;
  TimeParts spent_{};

  Ticks group_began_ = 0;  // in `worked_`
  Ticks group_stall_ = 0;
  Structure group_structure_ = Structure::other;

  Ticks window_;
  Ticks l2_latency_;
  std::uint64_t l1_lines_;
  std::uint64_t l2_lines_;  // of the L1's size
  unsigned stream_shift_;

  TimeParts sources_free_at_{};
  const MemoryQueue* last_memory_ = nullptr;
  Ticks last_served_ = 0;
  Slots misses_;  // of the L2
  Slots walks_;
  std::vector<Stream> streams_;
  PrefetchedLines<Prefetched> prefetched_;
};

}  // namespace tw
