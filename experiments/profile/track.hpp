// One PE's run over time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "sim/core/phase.hpp"

namespace tw {

/// How a PE stood. Over a stretch of time, each is the most that was seen.
struct Gauges {
  double gvt = 0;
  double ahead = 0;  // of GVT, in simulated time
  std::uint64_t bytes = 0;
  std::uint64_t rolled_back = 0;  // events, since the start
};

/// It has slices of equal length, which doubles whenever there would be too many. Times are in
/// seconds from the start of the run.
class Track {
 public:
  struct Slice {
    ByPhase seconds{};
    std::optional<Gauges> gauges{};
  };

  explicit Track(std::size_t most_slices) : most_slices_(most_slices) {}

  /// The PE was in the phase for so many `seconds`, up to the time `until`.
  void add(double until, double seconds, Phase phase);
  void note(double time, const Gauges& gauges);

  /// With at most so many slices, which all have gauges, and reach to the time `end`. Tracks of one
  /// run get slices of one length that way.
  Track completed(double end, std::size_t most_slices) const;

  double slice_seconds() const { return slice_seconds_; }
  const std::vector<Slice>& slices() const { return slices_; }

  /// In that slice alone, of a completed track.
  std::uint64_t rolled_back_in(std::size_t slice) const;

 private:
  Slice& slice_at(double time);

  std::size_t most_slices_;
  double slice_seconds_ = 0.001;
  std::vector<Slice> slices_;
};

/// The tracks of all PEs in one pass.
struct Tracks {
  std::vector<Track> pes;
  double window_from = 0;
  double window_until = 0;
  double end = 0;
};

}  // namespace tw
