#pragma once

#include "sim/core/guard.hpp"
#include "sim/timewarp/modes/logged.hpp"

namespace tw::timewarp {

/// Mode rcc: rcc's forward code fills a tape, and its reverse code reads that back.
template <Generated M>
class GeneratedReversal : public Logged<M> {
  using Code = tw_generated::Rcc<M>;
  using Tape = typename Code::Tape;
  using State = typename M::State;
  using Message = typename M::Message;

 public:
  using Lp = timewarp::Lp<State>;
  using Entry = HistoryEntry<Message, typename Tape::Saved>;

  explicit GeneratedReversal(const ModeSetup<M>& setup)
      : Logged<M>(setup),
        outbox_(setup.outbox),
        guard_(setup.memory, setup.settings.guarded, state_bytes(setup.model), copier_for(setup)) {}

  void forward(Lp& lp, const Message& message, TrailOf<M>& trail, Entry& entry,
               Context<Message>& context) {
    this->log_blocks();
    Tape tape(lp.state, this->log(), this->changes());
    try {
      const auto run = [&] { Code::run(this->model(), lp.state, message, trail, context, tape); };
      guard_.run(lp.state, [&] {
        // An exception may own what it took from the state, so it must end before that is restored.
        if constexpr (OwnsMemory<State>) {
          StateHeap::copying_exceptions(run);
        } else {
          run();
        }
      });
    } catch (...) {
      if constexpr (OwnsMemory<State>) this->changes()->forget();
      this->count_fallback(tape);
      entry.saved = Tape::Bits::abandon(this->log());
      throw;
    }
    this->count_fallback(tape);
    entry.saved = tape.finish();
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (guard_.must_reverse(undo.threw)) {
      Invocation<Message> call(outbox_, lp.id, entry.event->key, 0);  // for id() and now()
      typename Tape::Reader tape(lp.state, entry.saved, this->log());
      Code::undo_run(this->model(), lp.state, entry.event->message, call.context, tape);
    }
    this->undo_blocks(undo.index);
  }

  void retire(Entry& entry) {
    Tape::Bits::retire(entry.saved, this->log());
    this->retire_blocks();
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const {
    return processed * (stored_size<typename Tape::Saved> + guard_.bytes_per_event()) +
           this->outside_bytes();
  }

 private:
  using Copier = std::conditional_t<OwnsMemory<State>, InPlaceCopier, StateMemory<State>>;

  static Copier copier_for(const ModeSetup<M>& setup) {
    if constexpr (OwnsMemory<State>) {
      return InPlaceCopier({setup.states.heap(), setup.memory});
    } else {
      return setup.states;
    }
  }

  Outbox& outbox_;
  Guard<State, Copier> guard_;
};

}  // namespace tw::timewarp
