#include "experiments/profile/track.hpp"

#include <algorithm>

namespace tw {
namespace {

void raise(std::optional<Gauges>& most, const std::optional<Gauges>& seen) {
  if (!seen) return;
  const Gauges before = most.value_or(*seen);
  most = {std::max(before.gvt, seen->gvt), std::max(before.ahead, seen->ahead),
          std::max(before.bytes, seen->bytes), std::max(before.rolled_back, seen->rolled_back)};
}

}  // namespace

Track::Slice& Track::slice_at(double time) {
  const auto index_of = [&] {
    return static_cast<std::size_t>(std::max(0.0, time) / slice_seconds_);
  };
  while (index_of() >= most_slices_) {
    std::vector<Slice> longer((slices_.size() + 1) / 2);
    for (std::size_t i = 0; i < slices_.size(); ++i) {
      longer[i / 2].seconds.add(slices_[i].seconds);
      raise(longer[i / 2].gauges, slices_[i].gauges);
    }
    slices_ = std::move(longer);
    slice_seconds_ *= 2;
  }
  if (index_of() >= slices_.size()) slices_.resize(index_of() + 1);
  return slices_[index_of()];
}

void Track::add(double until, double seconds, Phase phase) {
  slice_at(until);
  const double from = std::max(0.0, until - seconds);
  for (auto i = static_cast<std::size_t>(from / slice_seconds_); i < slices_.size(); ++i) {
    const double begin = static_cast<double>(i) * slice_seconds_;
    if (begin >= until) break;
    slices_[i].seconds.of(phase) += std::min(until, begin + slice_seconds_) - std::max(from, begin);
  }
}

void Track::note(double time, const Gauges& gauges) { raise(slice_at(time).gauges, gauges); }

Track Track::completed(double end, std::size_t most_slices) const {
  Track track = *this;
  track.most_slices_ = std::min(most_slices_, most_slices);
  track.slice_at(end);
  Gauges last;  // a PE that waits stays as it is
  for (Slice& slice : track.slices_) slice.gauges = last = slice.gauges.value_or(last);
  return track;
}

std::uint64_t Track::rolled_back_in(std::size_t slice) const {
  const auto by_end_of = [&](std::size_t i) { return slices_[i].gauges.value().rolled_back; };
  return by_end_of(slice) - (slice == 0 ? 0 : by_end_of(slice - 1));
}

}  // namespace tw
