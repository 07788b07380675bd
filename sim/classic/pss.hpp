#pragma once

#include <cstdint>
#include <memory_resource>
#include <utility>
#include <vector>

#include "sim/classic/buffer_pool.hpp"
#include "sim/timewarp/modes/pss.hpp"

namespace tw::classic {

/// Mode pss with the checkpoints in the buffers. Every buffer has room for one, and that of a
/// period's first event is used. A rollback coasts over the events themselves, so a committed event
/// keeps its buffer until its whole period has committed.
///
/// It is a RollbackMode, except that commit() and release() free the buffers.
template <Model M>
class PeriodicSaving : public timewarp::BasicMode<M> {
  using State = typename M::State;
  using Message = typename M::Message;
  using Event = tw::Event<Message>;

  /// The checkpoint follows it.
  struct Room {
    Event* older;         // in the period
    std::uint64_t sends;  // by the LP, before the event
  };

  /// Of an LP's next event in its period.
  struct Position {
    Event* older;
    std::uint32_t place;
  };

 public:
  using Lp = timewarp::Lp<State, Position>;
  using Entry = timewarp::HistoryEntry<Message, std::uint32_t>;  // saves the place

  static std::size_t room_bytes(const Settings& settings) {
    return sizeof(Room) + padded_size<State>(settings.state_bytes);
  }

  explicit PeriodicSaving(const timewarp::ModeSetup<M>& setup)
      : timewarp::BasicMode<M>(setup),
        last_(setup.settings.period - 1),
        bytes_(padded_size<State>(setup.settings.state_bytes)),
        buffer_bytes_(BufferLayout(*setup.settings.classic,
                                   event_bytes(setup.model) + room_bytes(setup.settings))
                          .bytes),
        coasting_(setup),
        replay_(&setup.memory) {}

  void forward(Lp& lp, const Message& message, TrailOf<M>& trail, Entry& entry,
               Context<Message>& context) {
    this->while_saving([&] { save(lp, entry); });
    detail::call_forward(this->model(), lp.state, message, trail, context);
  }

  void undo(Lp& lp, Entry& entry, const timewarp::Undo<Entry>& undo) {
    lp.extra = {room_of(entry.event)->older, entry.saved};
    if (!undo.earliest) return;
    replay_.clear();
    for (Event* event = entry.event; event != nullptr; event = room_of(event)->older)
      replay_.push_back(event);
    copy_state<State>(&lp.state, room_of(replay_.back()) + 1, bytes_);
    std::uint64_t sends = room_of(replay_.back())->sends;
    for (; replay_.size() > 1; replay_.pop_back())
      coasting_.run(lp.state, lp.id, sends, replay_.back()->key.time, replay_.back()->message);
  }

  void commit(Lp& lp, Entry& entry, timewarp::Commit commit, BufferPool& pool) {
    ++held_;
    if (entry.saved == last_) {
      free_period(entry.event, pool);
    } else if (held_bytes() > commit.allowance && lp.last == commit.index) {
      release(lp, pool);
    }
  }

  /// Cuts the LP's period short, so that its next event starts from a new checkpoint.
  void release(Lp& lp, BufferPool& pool) { free_period(std::exchange(lp.extra, {}).older, pool); }

  std::uint64_t saved_bytes(std::uint64_t) const { return checkpoints_ * bytes_; }
  std::uint64_t held_bytes() const { return held_ * buffer_bytes_; }

 private:
  [[gnu::always_inline]] void save(Lp& lp, Entry& entry) {
    const auto [older, place] = lp.extra;
    Room* const room = new (room_of(entry.event)) Room{older, lp.sends};
    if (place == 0) {
      copy_state<State>(room + 1, &lp.state, bytes_);
      ++checkpoints_;
    }
    entry.saved = place;
    lp.extra = place == last_ ? Position{} : Position{entry.event, place + 1};
  }

  Room* room_of(Event* event) const {
    return reinterpret_cast<Room*>(reinterpret_cast<std::byte*>(event) +
                                   event_bytes(this->model()));
  }

  void free_period(Event* newest, BufferPool& pool) {
    for (; newest != nullptr; --held_) pool.release(std::exchange(newest, room_of(newest)->older));
  }

  std::uint32_t last_;  // place in a period
  std::size_t bytes_;
  std::size_t buffer_bytes_;
  std::uint64_t held_ = 0;  // buffers of committed events
  std::uint64_t checkpoints_ = 0;
  timewarp::Coasting<M> coasting_;
  std::pmr::vector<Event*> replay_;  // newest first
};

}  // namespace tw::classic
