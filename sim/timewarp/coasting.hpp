#pragma once

#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Runs events again for their effect on the state alone.
template <Model M>
class Coasting {
 public:
  explicit Coasting(const ModeSetup<M>& setup)
      : model_(setup.model), muted_(setup.memory, event_bytes(model_), setup.outbox.rules) {
    muted_.rules.end = 0;  // every send falls after the end, and is dropped
  }

  /// `sends` is the LP's count of them, which each EventId has in it.
  void run(typename M::State& state, LpId id, std::uint64_t& sends, double time,
           const typename M::Message& message) {
    Invocation<typename M::Message> call(muted_, id, Key{time}, sends);
    TrailOf<M> discarded{};
    detail::call_forward(model_, state, message, discarded, call.context);
    sends = call.sends();
  }

 private:
  const M& model_;
  Outbox muted_;
};

}  // namespace tw::timewarp
