#include "ross/check/round_trips.hpp"

#include "base/errors.hpp"

namespace tw::ross {

RoundTripper::RoundTripper(std::shared_ptr<World> world, Types& types, const KernelFactory& kernel,
                           const Settings& settings, Activity& activity)
    : world_(std::move(world)),
      roots_(*world_, types),
      most_bytes_(world_->sizes.heap_bytes +
                  std::min<std::uint64_t>(settings.machine_memory / 4, 4ULL << 30)),
      stepper_(kernel.stepper(world_, settings, activity)),
      watch_(*world_) {
  for (HostedRank* const rank : world_->ranks()) rank->send_listener = this;
}

bool RoundTripper::has_room() const {
  std::uint64_t bytes = 0;
  for (HostedRank* const rank : world_->ranks()) bytes += rank->heap().used_bytes();
  return bytes < most_bytes_;
}

void RoundTripper::sent(const Draft& draft) {
  const Unrouted unrouted;
  const auto* const message = static_cast<const std::byte*>(draft.data);
  sends_.push_back({draft.dest_lpid,
                    draft.recv_ts,
                    draft.sig.priority,
                    {message, message + world_->sizes.message_bytes}});
}

Moment RoundTripper::forward() {
  sends_.clear();
  lp_ = &stepper_->forward();
  return {watch_.changes(), std::move(sends_)};
}

std::string RoundTripper::check_next() {
  const double time = next_time();
  Moment first;
  Moment undone;
  const auto fault = [&](const char* when, const std::string& what) {
    return fmt::format("of LP {} at time {}: {}{}", lp_->gid, time, when, what);
  };
  do {
    watch_.mark();
    first = forward();
    try {
      stepper_->undo();
    } catch (const RunError& error) {
      return fault("", error.what());
    }
    undone = {watch_.changes()};
  } while (!local_statics_.set_up_in(undone.changes, World::rank_of(*lp_), roots_.types()).empty());
  if (const std::string what = difference(roots_, *lp_, undone, {}); !what.empty())
    return fault("once it is undone, ", what);
  try {
    if (const std::string what = difference(roots_, *lp_, forward(), first); !what.empty())
      return fault("when it runs again, perhaps with a message that was not restored, ", what);
  } catch (const RunError& error) {
    return fault("when it runs again, ", error.what());
  }
  stepper_->commit();
  // What a handler frees because it is before GVT, no reverse handler brings back.
  Rank& rank = World::rank_of(*lp_);
  rank.GVT_sig.recv_ts = rank.GVT = 0;
  return {};
}

}  // namespace tw::ross
