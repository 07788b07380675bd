#include "sim/core/calendar.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

namespace tw {
namespace {

/// Larger buckets mean fewer places to write to, and smaller ones fewer late events and a sort that
/// stays in cache. The square root balances the two.
double entries_per_bucket(std::size_t pending) {
  return std::clamp(1.5 * std::sqrt(static_cast<double>(pending)), 4.0, 2048.0);
}

/// By Little's law, this many buckets span 12 or more mean delays.
std::size_t buckets_for(std::size_t pending) {
  const double buckets = 12 * static_cast<double>(pending) / entries_per_bucket(pending);
  return std::bit_ceil(std::max<std::size_t>(64, static_cast<std::size_t>(buckets)));
}

double scale_for(double gap, std::size_t pending) {
  return 1 / std::clamp(gap * entries_per_bucket(pending), 1e-300, 1e300);
}

}  // namespace

Calendar::Calendar(std::pmr::memory_resource& memory, bool prefetches)
    : prefetches_(prefetches),
      ring_(1, &memory),
      late_(&memory),
      far_(&memory),
      chunks_(memory, chunk_bytes),
      sorted_(&memory),
      gathered_(&memory),
      sorter_(memory) {
  open(0);
}

void Calendar::push_heap(std::pmr::vector<Entry>& heap, Entry entry) {
  heap.push_back(entry);
  std::push_heap(heap.begin(), heap.end(), [](auto& a, auto& b) { return earlier(b, a); });
}

Calendar::Entry Calendar::pop_heap(std::pmr::vector<Entry>& heap) {
  const Entry least = heap.front();
  std::pop_heap(heap.begin(), heap.end(), [](auto& a, auto& b) { return earlier(b, a); });
  heap.pop_back();
  return least;
}

void Calendar::push_late(Entry entry) {
  ++pushed_;
  push_heap(late_, entry);
  first_late_ = late_.front().time;
}

EventHeader* Calendar::take_late() {
  EventHeader* const event = pop_heap(late_).event;
  first_late_ = never;
  if (!late_.empty()) first_late_ = late_.front().time;
  return event;
}

Calendar::Bucket Calendar::extend(Bucket full) {
  auto* chunk = new (chunks_.allocate()) Chunk;
  chunk->older = full;
  return chunk->entries.data();
}

/// Visits a bucket's entries a chunk at a time, and frees the chunks.
template <class Visit>
void Calendar::drain(Bucket bucket, Visit visit) {
  while (bucket != nullptr) {
    Chunk* chunk = chunk_of(bucket);
    if (prefetches_ && chunk->older != nullptr) prefetch<chunk_bytes>(chunk_of(chunk->older));
    visit(std::span<const Entry>(chunk->entries.data(), bucket));
    bucket = chunk->older;
    chunks_.release(chunk);
  }
}

void Calendar::begin_ring_at(std::size_t bucket) {
  ring_begin_ = static_cast<double>(bucket);
  ring_end_ = ring_begin_ + static_cast<double>(ring_.size());
  surely_filed_ = origin_ + (ring_begin_ + 0.01) / scale_;
  if (!(position(surely_filed_) >= ring_begin_)) surely_filed_ = never;
}

/// No entry may be earlier than the ring. Members are copied, since a store could alias them.
void Calendar::place(std::span<const Entry> entries) {
  const double origin = origin_;
  const double scale = scale_;
  const double ring_end = ring_end_;
  Bucket* const ring = ring_.data();
  const std::size_t mask = mask_;
#pragma GCC unroll 4
  for (const Entry& entry : entries) {
    if (const double at = (entry.time - origin) * scale; at < ring_end) [[likely]] {
      append(ring[static_cast<std::size_t>(static_cast<std::int64_t>(at)) & mask], entry);
    } else {
      push_heap(far_, entry);
    }
  }
}

void Calendar::file() {
  pushed_ += unfiled_count();
  place({unfiled_.data(), std::exchange(unfiled_end_, unfiled_.data())});
}

bool Calendar::open_next_bucket() {
  file();
  if (size() == far_.size()) {
    if (far_.empty()) return false;
    origin_ = far_.front().time;  // the ring is empty, so it can leap
    ring_begin_ = 0;
  }
  const auto far_is_before = [&](std::size_t bucket) {
    return !far_.empty() && position(far_.front().time) < static_cast<double>(bucket);
  };
  const auto first = static_cast<std::size_t>(ring_begin_);
  std::size_t bucket = first;
  while (ring_[bucket & mask_] == nullptr && !far_is_before(bucket + 1)) ++bucket;
  review_at_ -= std::min(review_at_, bucket - first);  // empty buckets bring the review forward
  begin_ring_at(bucket + 1);

  std::size_t count = 0;
  const auto gather = [&](std::span<const Entry> entries) {
    Entry* to = room_for(gathered_, count + entries.size()) + count;
#pragma GCC unroll 4
    for (const Entry& entry : entries) *to++ = entry;
    count += entries.size();
  };
  drain(std::exchange(ring_[bucket & mask_], nullptr), gather);
  while (far_is_before(bucket + 1)) gather(std::array{pop_heap(far_)});
  sorter_.sort({gathered_.data(), count}, {origin_, scale_, static_cast<double>(bucket)},
               room_for(sorted_, count + lookahead + 1));
  open(count);
  scouted_ = ring_[(bucket + 1) & mask_];
  return true;
}

/// Makes the first `count` sorted entries the open bucket.
void Calendar::open(std::size_t count) {
  next_ = room_for(sorted_, count + lookahead + 1);
  end_ = next_ + count;
  scouted_ = nullptr;
  std::fill_n(end_, lookahead + 1, Entry{never, &blank_});
  for (std::size_t i = 0; prefetches_ && i < std::min(count, lookahead); ++i)
    prefetch_line(next_[i].event);
}

/// Compares the ring with the rate at which events have been taken, and rebuilds it if it is far
/// off. Reviews are about size() takes apart, which pays for the rebuilding.
void Calendar::review() {
  if (scale_ == 0) {
    Bucket all = gather_all();
    rebuild(all, first_guess_of_gap(all), nullptr);
  } else if (next_ != end_ || !late_.empty() || open_next_bucket()) {
    const double now = late_is_first() ? late_.front().time : next_->time;
    double gap = gap_;
    if (now != reviewed_time_ && taken_ != reviewed_taken_) {
      if (now > reviewed_time_) {
        gap = (now - reviewed_time_) / static_cast<double>(taken_ - reviewed_taken_);
      }
      reviewed_time_ = now;
      reviewed_taken_ = taken_;
    }
    const double error = scale_for(gap, size()) / scale_;
    const bool lags = static_cast<double>(late_.size()) > 4 * entries_per_bucket(size());
    if (error < 0.4 || error > 2.5 || lags || buckets_for(size()) > 2 * ring_.size()) {
      rebuild(gather_all(), gap, nullptr);
    }
  }
  review_at_ = taken_ + std::max<std::size_t>(size(), 1024);
}

/// Empties every tier into one bucket.
Calendar::Bucket Calendar::gather_all() {
  file();
  Bucket all = nullptr;
  const auto keep = [&](std::span<const Entry> entries) {
    for (const Entry& entry : entries) append(all, entry);
  };
  for (Bucket& bucket : ring_) drain(std::exchange(bucket, nullptr), keep);
  keep({next_, end_});
  keep(late_);
  keep(far_);
  late_.clear();
  first_late_ = never;
  far_.clear();
  open(0);
  return all;
}

/// Before any event is taken, the spacing of the earliest quarter stands in for the rate.
double Calendar::first_guess_of_gap(Bucket all) const {
  std::array<double, 1024> sample{};
  const std::size_t stride = size() / sample.size() + 1;
  std::size_t seen = 0;
  std::size_t count = 0;
  for (; all != nullptr; all = chunk_of(all)->older) {
    for (const Entry* entry = chunk_of(all)->entries.data(); entry != all; ++entry) {
      if (seen++ % stride == 0) sample[count++] = entry->time;
    }
  }
  std::sort(sample.begin(), sample.begin() + count);
  for (std::size_t rank = count / 4; rank < count; ++rank) {
    const double span = sample[rank] - sample[0];
    if (span > 0) return span / static_cast<double>(rank * stride);
  }
  return gap_;
}

void Calendar::rebuild(Bucket all, double gap, const Release* cancelled) {
  origin_ = all == nullptr ? origin_ : std::numeric_limits<double>::max();
  for (Bucket part = all; part != nullptr; part = chunk_of(part)->older) {
    for (const Entry* entry = chunk_of(part)->entries.data(); entry != part; ++entry) {
      origin_ = std::min(origin_, entry->time);
    }
  }
  gap_ = gap;
  scale_ = scale_for(gap, size());
  ring_.resize(buckets_for(size()));
  mask_ = ring_.size() - 1;
  begin_ring_at(0);
  reviewed_time_ = origin_;
  reviewed_taken_ = taken_;

  drain(all, [&](std::span<const Entry> entries) {
    if (cancelled == nullptr) return place(entries);
    for (const Entry& entry : entries) {
      if (entry.event->status == Status::cancelled) {
        (*cancelled)(entry.event);
        --pushed_;
      } else {
        place({&entry, 1});
      }
    }
  });
}

void Calendar::purge(const Release& release) {
  settle();
  rebuild(gather_all(), gap_, &release);
}

}  // namespace tw
