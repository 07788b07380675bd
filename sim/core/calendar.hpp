#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory_resource>
#include <span>
#include <vector>

#include "sim/core/bucket_sorter.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// A calendar queue: gives events back in key order. It holds pointers, and owns no event.
///
///   tier     holds                                   push      take
///   ring     the coming buckets, unsorted            O(1)      O(1): sorted by counting on opening
///   late     events for the open bucket, or before   O(log n)  O(log n)
///   far      events beyond the ring                  O(log n)  O(log n)
///
/// Equal times fall back to a comparison sort. The calendar sizes its buckets from the rate at
/// which events are taken, at an amortised cost of O(1).
class Calendar {
 public:
  using Entry = TimedEvent;

  /// Events are prefetched this many at a time, so that their misses in the TLB overlap. With many
  /// more, a CPU runs out of room for misses, and may drop the rest.
  static constexpr std::size_t group = 4;

  /// By how many groups a prefetch is ahead. Each needs an address from the lines of the one
  /// before.
  enum Lead : std::size_t { for_events = 4, for_lps = 2, for_modes = 1 };

  explicit Calendar(std::pmr::memory_resource& memory, bool prefetches = true);
  Calendar(const Calendar&) = delete;
  Calendar& operator=(const Calendar&) = delete;

  std::size_t size() const { return pushed_ + unfiled_count() - taken_; }

  void push(EventHeader* event) {
    const Entry entry{event->key.time, event};
    if (entry.time < surely_filed_ && position(entry.time) < ring_begin_) [[unlikely]] {
      return push_late(entry);
    }
    // The time has often only just been computed. Filing later keeps the next event's loads from
    // waiting on a store whose address depends on it.
    *unfiled_end_ = entry;
    if (++unfiled_end_ == unfiled_.data() + unfiled_.size()) [[unlikely]] {
      file();
    }
  }

  /// The least event, or null.
  EventHeader* front() {
    if (!settle()) return nullptr;
    return late_is_first() ? late_.front().event : next_->event;
  }

  /// Removes the least event and returns it, or null.
  EventHeader* take() {
    if (next_->time < first_late_) [[likely]] {
      ++taken_;
      if (next_->event == nullptr) __builtin_unreachable();  // spares the caller's test
      return (next_++)->event;
    }
    return settle() ? take_front() : nullptr;
  }

  /// Removes the very event that front() has just returned. take() might sort again, and give
  /// another with the same key, such as the event that replaces a cancelled one.
  EventHeader* take_front() {
    ++taken_;
    return late_is_first() ? take_late() : (next_++)->event;
  }

  /// When to prefetch: once in a group of takes, or never if prefetching is off.
  bool starts_group() const {
    return reinterpret_cast<std::uintptr_t>(next_) % (group * sizeof(Entry)) == 0 && prefetches_;
  }

  /// For prefetching: a group that will soon be taken. Past the open bucket its events are blank.
  std::span<const Entry, group> upcoming(Lead lead) const {
    return std::span<const Entry, group>(next_ + lead * group, group);
  }

  /// Now and then asks for one more chunk of the next bucket, whose chain would else be a miss at
  /// each link.
  void prefetch_next_bucket() {
    if (reinterpret_cast<std::uintptr_t>(next_) % (chunk_bytes / 2) != 0 || scouted_ == nullptr)
      return;
    scouted_ = chunk_of(scouted_)->older;
    if (scouted_ != nullptr) prefetch<chunk_bytes>(chunk_of(scouted_));
  }

  using Release = std::function<void(EventHeader*)>;

  /// Removes all cancelled events and releases each. O(n).
  void purge(const Release& release);

 private:
  static constexpr double never = Key::never().time;  // also the time of a blank entry
  static constexpr std::size_t lookahead = (for_events + 1) * group;
  static constexpr std::size_t chunk_bytes = 512;

  struct alignas(chunk_bytes) Chunk {
    alignas(Entry) Entry* older;  // the end of the entries in the chunk before this one
    alignas(sizeof(Entry)) std::array<Entry, chunk_bytes / sizeof(Entry) - 1> entries;
  };
  static_assert(sizeof(Chunk) == chunk_bytes);

  /// A bucket is a pointer past its last entry. It is aligned to a chunk if it is null or full.
  using Bucket = Entry*;

  /// In buckets since the origin. It never falls as time rises, so buckets keep the order.
  double position(double time) const { return (time - origin_) * scale_; }

  std::size_t unfiled_count() const { return unfiled_end_ - unfiled_.data(); }

  void append(Bucket& bucket, Entry entry) {
    if (reinterpret_cast<std::uintptr_t>(bucket) % chunk_bytes == 0) [[unlikely]] {
      bucket = extend(bucket);
    }
    *bucket++ = entry;
  }

  /// Makes sure that the least event heads the open bucket or the late heap. False if empty.
  bool settle() {
    if (taken_ >= review_at_) [[unlikely]] {
      review();
    }
    return next_ != end_ || !late_.empty() || open_next_bucket();
  }

  bool late_is_first() const {
    return !late_.empty() && (next_ == end_ || earlier(late_.front(), *next_));
  }

  static void push_heap(std::pmr::vector<Entry>& heap, Entry entry);
  static Entry pop_heap(std::pmr::vector<Entry>& heap);
  void push_late(Entry entry);
  EventHeader* take_late();

  static Chunk* chunk_of(Bucket bucket) {
    auto* last = reinterpret_cast<std::byte*>(bucket - 1);
    return reinterpret_cast<Chunk*>(last - reinterpret_cast<std::uintptr_t>(last) % chunk_bytes);
  }

  Bucket extend(Bucket full);
  template <class Visit>
  void drain(Bucket bucket, Visit visit);

  void begin_ring_at(std::size_t bucket);
  void place(std::span<const Entry> entries);
  void file();
  bool open_next_bucket();
  void open(std::size_t count);

  void review();
  Bucket gather_all();
  double first_guess_of_gap(Bucket all) const;
  void rebuild(Bucket all, double gap, const Release* cancelled);

  Entry* next_ = nullptr;  // [next_, end_) is what is left of the open bucket
  Entry* end_ = nullptr;
  double first_late_ = never;  // the least time in the late heap
  Bucket scouted_ = nullptr;
  bool prefetches_;
  std::uint64_t pushed_ = 0;  // without the unfiled
  std::uint64_t taken_ = 0;
  std::uint64_t review_at_ = 0;

  // Until the first review, the scale is 0, which gathers every event in one bucket.
  double origin_ = 0;
  double scale_ = 0;
  double ring_begin_ = 0;  // the position of the first unopened bucket; a whole number
  double ring_end_ = 1;
  double surely_filed_ = 0;  // a time whose position is ring_begin_ or more
  std::size_t mask_ = 0;
  std::pmr::vector<Bucket> ring_;
  std::pmr::vector<Entry> late_;
  std::pmr::vector<Entry> far_;
  Pool chunks_;
  std::array<Entry, 64> unfiled_{};  // bound for the ring or beyond
  Entry* unfiled_end_ = unfiled_.data();

  std::pmr::vector<Entry> sorted_;
  std::pmr::vector<Entry> gathered_;
  BucketSorter sorter_;

  double gap_ = 1;  // the mean time between events that the ring is sized for
  double reviewed_time_ = 0;
  std::uint64_t reviewed_taken_ = 0;
  EventHeader blank_;
};

}  // namespace tw
