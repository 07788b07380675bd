#pragma once

#include <bit>
#include <cstdint>
#include <memory_resource>
#include <utility>
#include <vector>

#include "sim/modes/mode.hpp"

namespace tw {

/// Mode pss: copies the state before every period-th event of an LP. A rollback restores the last
/// checkpoint and coasts forward from it.
///
/// That may need committed events. They leave the history like any other, and wait in a list on
/// their LP until their period is over, so a quiet LP does not pin the history.
template <Model M>
class PeriodicSaving {
  using State = typename M::State;
  using Message = typename M::Message;
  using Event = tw::Event<Message>;

  struct Period {
    void* checkpoint;     // the period's, once its first event has committed
    Event* committed;     // the period's committed events, newest first
    std::uint32_t place;  // of the LP's next event in its period
  };

  struct Saved {
    void* checkpoint;  // of the first event of a period, else null
    std::uint32_t place;
  };

 public:
  using Lp = tw::Lp<State, Period>;
  using Record = tw::Record<Message, Saved>;

  explicit PeriodicSaving(const ModeSetup<M>& setup)
      : model_(setup.model),
        period_(setup.settings.period),
        bytes_(padded_size<State>(setup.settings.state_bytes)),
        events_(setup.outbox.events),
        checkpoints_(setup.memory, round_up(bytes_, 8)),
        muted_(setup.memory, sizeof(Event), setup.outbox.rules),
        replay_(&setup.memory) {
    muted_.rules.end = 0;  // every send falls after the end, and is dropped
  }

  void forward(Lp& lp, const Message& message, Record& record, Context<Message>& context) {
    const std::uint32_t place = lp.extra.place;
    record.saved = {place == 0 ? save(lp.state) : nullptr, place};
    lp.extra.place = place + 1 == period_ ? 0 : place + 1;
    forward_without_trail(model_, lp.state, message, context);
  }

  void undo(Lp& lp, Record& record, const Undo<Record>& undo) {
    if (undo.earliest) {
      replay_.clear();
      const void* checkpoint = record.saved.checkpoint;
      if (checkpoint == nullptr) checkpoint = gather_period(lp, undo.history);
      copy_state<State>(&lp.state, checkpoint, bytes_);
      coast_forward(lp);
      lp.extra.place = record.saved.place;
    }
    discard(record.saved.checkpoint);
  }

  void commit(Lp& lp, Record& record, Commit commit) {
    if (record.saved.checkpoint != nullptr) lp.extra.checkpoint = record.saved.checkpoint;
    link(*record.event, std::exchange(lp.extra.committed, record.event));
    held_ += sizeof(Event);
    if (record.saved.place + 1 == period_) {
      end_period(lp);
    } else if (held_ > commit.allowance && lp.last == commit.index) {
      release(lp);
    }
  }

  void retire(Record&) {}

  /// Cuts the LP's period short, so that its next event starts from a new checkpoint.
  void release(Lp& lp) {
    end_period(lp);
    lp.extra.place = 0;
  }

  std::uint64_t saved_bytes(std::uint64_t) const { return saved_ * bytes_; }
  std::size_t tail_bytes() const { return 0; }
  std::uint64_t outside_bytes() const { return saved_ * block_bytes(); }
  std::size_t outside_bytes_per_event(std::uint64_t) const { return block_bytes(); }
  std::uint64_t held_bytes() const { return held_; }

 private:
  // A committed event is never compared again, so its count can serve as the link.
  static void link(Event& event, Event* older) {
    event.key.count = std::bit_cast<std::uint64_t>(older);
  }
  static Event* older(const Event& event) { return std::bit_cast<Event*>(event.key.count); }

  std::size_t block_bytes() const { return checkpoints_.block_bytes(); }

  void* save(const State& state) {
    void* checkpoint = checkpoints_.allocate();
    copy_state<State>(checkpoint, &state, bytes_);
    held_ += block_bytes();
    ++saved_;
    return checkpoint;
  }

  void discard(void* checkpoint) {
    if (checkpoint == nullptr) return;
    checkpoints_.release(checkpoint);
    held_ -= block_bytes();
  }

  void end_period(Lp& lp) {
    discard(std::exchange(lp.extra.checkpoint, nullptr));
    while (Event* event = lp.extra.committed) {
      lp.extra.committed = older(*event);
      events_.release(event);
      held_ -= sizeof(Event);
    }
  }

  /// Lists the events of the LP's current period in `replay_`, and returns its checkpoint.
  const void* gather_period(const Lp& lp, const History<Record>& history) {
    for (std::uint64_t index = lp.last; history.holds(index); index -= history[index].back) {
      replay_.push_back(history[index].event);
      if (const void* checkpoint = history[index].saved.checkpoint) return checkpoint;
    }
    for (const Event* event = lp.extra.committed; event != nullptr; event = older(*event)) {
      replay_.push_back(event);
    }
    return lp.extra.checkpoint;
  }

  void coast_forward(Lp& lp) {
    for (auto event = replay_.rbegin(); event != replay_.rend(); ++event) {
      Invocation<Message> call(muted_, lp.id, (*event)->key, 0);
      forward_without_trail(model_, lp.state, (*event)->message, call.context);
    }
  }

  const M& model_;
  std::uint32_t period_;
  std::size_t bytes_;
  Pool& events_;
  Pool checkpoints_;
  std::uint64_t held_ = 0;
  std::uint64_t saved_ = 0;
  Outbox muted_;
  std::pmr::vector<const Event*> replay_;  // newest first
};

}  // namespace tw
