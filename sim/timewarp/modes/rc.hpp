#pragma once

#include "sim/core/guard.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Mode rc: keeps the trail, and undoes an event with the model's reverse handler.
template <Reversible M>
class ReverseComputation : public EntryOnly<M, typename M::Trail> {
  using Base = EntryOnly<M, typename M::Trail>;
  using Message = typename M::Message;

 public:
  using typename Base::Entry;
  using typename Base::Lp;

  explicit ReverseComputation(const ModeSetup<M>& setup)
      : Base(setup),
        guard_(setup.memory, setup.settings.guarded, state_bytes(setup.model), setup.states) {}

  void forward(Lp& lp, const Message& message, typename M::Trail& trail, Entry& entry,
               Context<Message>& context) {
    guard_.run(lp.state, [&] { this->model().forward(lp.state, message, trail, context); });
    entry.saved = trail;
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (guard_.must_reverse(undo.threw)) {
      this->model().reverse(lp.state, entry.event->message, entry.saved);
    }
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const {
    return processed * (stored_size<typename M::Trail> + guard_.bytes_per_event());
  }

 private:
  Guard<typename M::State> guard_;
};

}  // namespace tw::timewarp
