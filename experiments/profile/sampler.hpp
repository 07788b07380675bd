#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "experiments/profile/costs.hpp"
#include "experiments/profile/track.hpp"
#include "sim/drivers/driver.hpp"
#include "sim/values/kinds.hpp"

namespace tw {

/// Samples the Activity of the thread that made it, whenever a signal handler calls take(). A
/// sample in an event stays open until GVT has passed that event, since it may yet prove wasted.
class Sampler : public StepWatcher, RollbackListener {
 public:
  /// All of these must outlive it. It adds to `costs` what falls in the window.
  Sampler(Simulation& simulation, Activity& activity, const Kinds& kinds, Costs& costs);
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  ~Sampler() override;

  /// That of the calling thread, or null. A signal handler may call this and the next two.
  static Sampler* here();

  /// The thread has spent `amount` on what it is doing now, at that time in the run.
  void take(double amount, double time = 0);

  /// It has spent that off its CPU.
  void take_absence(double amount, double time);

  void set_in_window(bool is_in) { in_window_.store(is_in, std::memory_order_relaxed); }

  /// Samples are then in nanoseconds, and go to the track of their PE too.
  void set_tracks(std::span<Track> tracks) { tracks_ = tracks; }

  /// Has those since the last step count for this PE.
  void stepped(PeId pe) override;

 protected:
  /// Whether stepped() has anything to do.
  bool has_news() const { return has_news_.load(std::memory_order_relaxed); }

 private:
  static constexpr PeId no_pe = max_pes;

  struct Sample {
    Phase phase;
    bool in_window;
    bool in_call = false;    // then it has an LP
    bool has_event = false;  // and then also a key and a kind
    LpId lp = 0;
    PeId pe = no_pe;
    detail::Key key{};
    std::uint64_t kind = 0;
    double amount = 0;
    double time = 0;
    std::uint64_t count = 1;  // of the samples that it stands for

    bool may_be_wasted() const { return has_event && phase <= Phase::saving; }
  };

  struct Blamed {
    LpId sender;
    LpId lp;
    std::uint64_t events;
  };

  void undone(LpId lp, const detail::Key& from) override;
  void blame(const detail::Key& cause, LpId lp, std::uint64_t events) override;

  void add(const Sample& sample);
  void gather();
  void close(const Sample& sample);

  Simulation& simulation_;
  Activity& activity_;
  const Kinds& kinds_;
  Costs& costs_;
  std::span<Track> tracks_;

  // The signal handler fills one list while the thread empties the other. Both run on one thread,
  // so these need only signal fences.
  std::array<std::vector<Sample>, 2> taken_;
  std::atomic<unsigned> filling_{0};
  std::atomic<bool> has_news_{false};
  std::atomic<bool> in_window_{false};

  std::vector<Sample> open_;
  PeId last_pe_ = no_pe;

  std::vector<Blamed> blamed_;  // one rollback in `stride_`, by chance
  std::uint64_t stride_ = 1;
  std::uint64_t draws_ = 0;
};

}  // namespace tw
