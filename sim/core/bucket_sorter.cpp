#include "sim/core/bucket_sorter.hpp"

#include <algorithm>
#include <numeric>

namespace tw {
namespace {

/// Every CPU that twstudy is built for has vectors of this size, as SSE2 or NEON.
using EightCounts = std::uint16_t __attribute__((vector_size(16)));

/// Lanes 0 to 7 are those of `a`, and 8 to 15 those of `b`.
template <std::uint16_t... Lane>
[[gnu::always_inline]] inline EightCounts shuffle(EightCounts a, EightCounts b) {
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, Lane...);
#else  // GCC 11
  return __builtin_shuffle(a, b, EightCounts{Lane...});
#endif
}

/// Adds to each count all those before it. There are a multiple of 8.
void accumulate(std::span<std::uint16_t> counts) {
  constexpr EightCounts none{};
  EightCounts before{};
#pragma GCC unroll 2
  for (std::size_t i = 0; i < counts.size(); i += 8) {
    EightCounts sums;
    __builtin_memcpy(&sums, &counts[i], sizeof sums);
    sums += shuffle<7, 8, 9, 10, 11, 12, 13, 14>(none, sums);
    sums += shuffle<6, 7, 8, 9, 10, 11, 12, 13>(none, sums);
    sums += shuffle<4, 5, 6, 7, 8, 9, 10, 11>(none, sums);
    sums += before;
    __builtin_memcpy(&counts[i], &sums, sizeof sums);
    before = shuffle<7, 7, 7, 7, 7, 7, 7, 7>(sums, sums);
  }
}

void sort_by_comparing(std::span<TimedEvent> events) {
  std::sort(events.begin(), events.end(),
            [](const TimedEvent& a, const TimedEvent& b) { return earlier(a, b); });
}

/// Moves the event at `hole` back among the sorted ones from `begin`. False if that is too far.
bool insert(const TimedEvent* begin, TimedEvent* hole) {
  constexpr std::ptrdiff_t furthest = 16;
  const TimedEvent event = *hole;
  const TimedEvent* const limit = hole - std::min(hole - begin, furthest);
  for (; hole != limit && earlier(event, hole[-1]); --hole) *hole = hole[-1];
  *hole = event;
  return hole != limit || hole == begin;
}

}  // namespace

#ifndef TWSTUDY_PRECEDENCE

constexpr bool has_random_ties = false;

void BucketSorter::sort_crowd(std::span<TimedEvent> events) { sort_by_comparing(events); }

#else

constexpr bool has_random_ties = true;

/// Calls `visit` with each group of events that have one time, once they are in order of that.
template <class Visit>
void for_each_tie(std::span<TimedEvent> events, Visit visit) {
  if (!std::ranges::is_sorted(events, {}, &TimedEvent::time))
    std::ranges::sort(events, {}, &TimedEvent::time);
  for (auto first = events.begin(); first != events.end();) {
    const double time = first->time;
    const auto end =
        std::find_if(first, events.end(), [&](auto& each) { return each.time != time; });
    if (end - first > 1) visit(std::span(first, end));
    for (; first != end; ++first) first->time = time;
  }
}

/// Ties have a random order here, so comparing them would read each event many times. The next part
/// of its key stands in for an event's time instead.
void BucketSorter::sort_crowd(std::span<TimedEvent> events) {
  for_each_tie(events, [&](std::span<TimedEvent> ties) {
    const double first = ties.front().event->key.priority;
    if (std::ranges::all_of(ties, [&](auto& each) { return each.event->key.priority == first; }))
      return sort_by_lineage(ties);
    for (TimedEvent& each : ties) each.time = each.event->key.priority;
    for_each_tie(ties, [&](std::span<TimedEvent> equals) { sort_by_lineage(equals); });
  });
}

/// Lineages are spread evenly, but for those of events with one ancestor.
void BucketSorter::sort_by_lineage(std::span<TimedEvent> events) {
  const std::size_t count = events.size();
  TimedEvent* const unsorted = room_for(ties_, count);
  std::uint32_t* const bins = room_for(tie_bins_, 2 * count + 1);
  const auto bin_of = [scale = static_cast<double>(count) * 0x1p-47](const TimedEvent& event) {
    return static_cast<std::int64_t>(event.time * scale);
  };
  std::fill_n(bins, 2 * count + 1, 0);
  for (std::size_t i = 0; i < count; ++i) {
    const auto lineage = static_cast<std::int64_t>(events[i].event->key.lineage >> 16);
    unsorted[i] = {static_cast<double>(lineage), events[i].event};
  }
  for (std::size_t i = 0; i < count; ++i) ++bins[bin_of(unsorted[i])];
  std::partial_sum(bins, bins + 2 * count + 1, bins);
  for (std::size_t i = 0; i < count; ++i) events[--bins[bin_of(unsorted[i])]] = unsorted[i];
  for (std::size_t i = 1; i < count; ++i) {
    const std::uint32_t* const bin = bins + bin_of(events[i]);
    if (events[i].time > events[i - 1].time || insert(events.data(), &events[i])) continue;
    sort_by_comparing(events.subspan(bin[0], bin[1] - bin[0]));
    i = bin[1] - 1;
  }
}

#endif

void BucketSorter::sort(std::span<const TimedEvent> events, Span span, TimedEvent* sorted) {
  const std::size_t count = events.size();
  TimedEvent* const end = sorted + count;
  if (count == 0 || count > UINT16_MAX) {  // the bins can count no more
    std::ranges::copy(events, sorted);
    return sort_crowd({sorted, end});
  }
  const std::size_t bin_count = round_up(2 * count + 2, 16);  // the last stays empty
  const auto bin_at = [span, bins = static_cast<double>(bin_count - 2)](double time) {
    return static_cast<std::int32_t>(((time - span.origin) * span.scale - span.begin) * bins);
  };
  std::uint16_t* const bins = room_for(bins_, bin_count);
  std::int32_t* const bin_of = room_for(bin_of_, count);

  std::fill_n(bins, bin_count, 0);
  for (std::size_t i = 0; i < count; ++i) bin_of[i] = bin_at(events[i].time);
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) ++bins[bin_of[i]];
  accumulate({bins, bin_count});
  // Backwards, since ties are mostly pushed in their order.
  const std::int32_t* bin = bin_of + count;
#pragma GCC unroll 4
  for (auto event = events.rbegin(); event != events.rend(); ++event)
    sorted[--bins[*--bin]] = *event;

  const auto may_be_swapped = [](const TimedEvent& event) {
    return event.time <= (&event)[-1].time;
  };
  for (TimedEvent* next = sorted + 1; (next = std::find_if(next, end, may_be_swapped)) < end;
       ++next) {
    const double time = next->time;
    if (!has_random_ties && insert(sorted, next)) continue;
    const std::uint16_t* const crowded = bins + bin_at(time);
    if (has_random_ties && crowded[1] - crowded[0] < 6 && insert(sorted, next)) continue;
    sort_crowd({sorted + crowded[0], sorted + crowded[1]});
    next = sorted + crowded[1] - 1;
  }
}

}  // namespace tw
