#pragma once

#include <memory>
#include <string>

#include "ross/check/comparison.hpp"
#include "ross/check/variables.hpp"

namespace tw::ross {

/// Runs the events of a program in order, each forward, backward and forward again.
class RoundTripper final : Rank::SendListener {
 public:
  /// The thread must have a Watchdog, whose `activity` that is. `types` are those of the world's
  /// image.
  RoundTripper(std::shared_ptr<World> world, Types& types, const KernelFactory& kernel,
               const Settings& settings, Activity& activity);

  /// Infinite if there is no next event.
  double next_time() { return stepper_->next_time(); }

  /// Whether the blocks that it keeps from being used again leave room to go on.
  bool has_room() const;

  /// Runs the next event. Returns what is wrong, such as "of LP 3 at time 2: once it is undone, in
  /// the state, ...", or nothing. Throws RunError if the forward handler has an error.
  std::string check_next();

 private:
  void sent(const Draft& draft) override;
  Moment forward();

  std::shared_ptr<World> world_;
  Roots roots_;
  std::uint64_t most_bytes_;
  std::unique_ptr<Stepper> stepper_;
  Watch watch_;
  const tw_lp* lp_ = nullptr;
  std::vector<Moment::Sent> sends_;
  LocalStatics local_statics_;
};

}  // namespace tw::ross
