#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <new>
#include <utility>
#include <vector>

#include "sim/timewarp/mode.hpp"
#include "sim/timewarp/period.hpp"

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
    muted_.do_extra_work();
    sends = call.sends();
  }

 private:
  const M& model_;
  Outbox muted_;
};

/// Mode pss: copies the state before every period-th event of an LP. A rollback restores the last
/// checkpoint and coasts forward from it.
///
/// That may need committed events. So the time and the message of each are written beside the
/// checkpoint, and a quiet LP pins neither the history nor scattered events.
template <Model M>
class PeriodicSaving : public BasicMode<M> {
  using State = typename M::State;
  using Message = typename M::Message;

  struct Input {
    double time;
    [[no_unique_address]] Message message;
  };

  /// Inputs follow it, and in a period's first page the checkpoint follows them.
  struct alignas(Input) Page {
    Page* older;
  };

  /// The state follows it.
  struct Checkpoint {
    std::uint64_t sends;
  };

  /// Of an event in its period. An LP has that of its next event, before any page is opened for it.
  struct Position {
    Page* page;
    std::uint32_t place;
    bool is_last;  // known once the event runs, since the period may change
  };

 public:
  using Lp = timewarp::Lp<State, Position>;
  using Entry = HistoryEntry<Message, Position>;

  explicit PeriodicSaving(const ModeSetup<M>& setup)
      : BasicMode<M>(setup),
        states_(setup.states),
        period_(setup.settings.period),
        bytes_(padded_size<State>(setup.settings.state_bytes)),
        page_bytes_(sizeof(Page) + std::min(period_.longest() - 1, page_inputs) * input_bytes()),
        first_pages_(setup.memory,
                     round_up(page_bytes_ + sizeof(Checkpoint) + states_.room_for_copy(bytes_),
                              alignof(Page))),
        later_pages_(setup.memory, page_bytes_),
        coasting_(setup),
        replay_(&setup.memory) {}

  void forward(Lp& lp, const Message& message, TrailOf<M>& trail, Entry& entry,
               Context<Message>& context) {
    this->while_saving([&] { save(lp, entry, context.now(), message); });
    detail::call_forward(this->model(), lp.state, message, trail, context);
  }

  void prefetch(const Lp& lp) const {
    if (const auto [page, place, is_last] = lp.extra; page != nullptr) {
      tw::prefetch<std::min(sizeof(Input), 2 * line_bytes)>(input_at(page, place));
    }
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    const Position undone = entry.saved;
    if (undo.earliest) coast_to(undone, lp);
    lp.extra = {opens_page(undone) ? close(undone.page) : undone.page, undone.place, false};
  }

  void commit(Lp& lp, Entry& entry, Commit commit) {
    if (entry.saved.is_last) {
      close_all(entry.saved.page);
    } else if (held_ + states_.held_bytes() > commit.allowance && lp.last == commit.index) {
      release(lp);
    }
  }

  /// Cuts the LP's period short, so that its next event starts from a new checkpoint.
  void release(Lp& lp) { close_all(std::exchange(lp.extra, {}).page); }

  std::uint64_t saved_bytes(std::uint64_t) const {
    return checkpoints_ * states_.room_for_copy(bytes_);
  }
  std::uint64_t outside_bytes() const { return opened_; }
  std::size_t outside_bytes_per_event(std::uint64_t) const { return first_pages_.block_bytes(); }
  std::uint64_t held_bytes() const { return held_; }

  /// An LP is nearly always part of the way through a period.
  Expected expected() const {
    const std::size_t page = first_pages_.block_bytes();
    return {.per_lp = period_.longest() == 1 ? 0 : page, .per_event = page / period_.first()};
  }

  void adapt(std::uint64_t processed) {
    period_.adapt(
        {processed, coasts_, checkpoints_, saved_bytes(processed) + states_.saved_bytes()});
  }

  void add_to(Outcome& outcome, std::uint64_t processed) const {
    period_.add_to(outcome.periods, processed);
  }

 private:
  static constexpr std::uint32_t page_inputs = 8;

  [[gnu::always_inline]] void save(Lp& lp, Entry& entry, double time, const Message& message) {
    Position now{lp.extra.page, lp.extra.place, lp.extra.place >= period_.last_place(lp.id)};
    if (opens_page(now)) now.page = open(now.page, lp);
    entry.saved = now;
    if (now.is_last) {
      lp.extra = {};  // nothing coasts over a period's last event
    } else {
      auto* input = new (input_at(now.page, now.place)) Input{time, detail::without_tail(message)};
      copy_tail(input->message, message);
      lp.extra = {now.page, now.place + 1, false};
    }
  }

  std::size_t input_bytes() const {
    return sizeof(Input) + round_up(message_tail(this->model()), 8);
  }

  Input* input_at(Page* page, std::uint32_t place) const {
    auto* inputs = reinterpret_cast<std::byte*>(page + 1);
    return reinterpret_cast<Input*>(inputs + place % page_inputs * input_bytes());
  }

  static bool opens_page(Position event) {
    return event.place % page_inputs == 0 && (event.place == 0 || !event.is_last);
  }

  Pool& pool_after(const Page* older) { return older == nullptr ? first_pages_ : later_pages_; }
  Checkpoint* checkpoint_in(Page* first) const {
    return reinterpret_cast<Checkpoint*>(reinterpret_cast<std::byte*>(first) + page_bytes_);
  }

  Page* open(Page* older, const Lp& lp) {
    Pool& pool = pool_after(older);
    auto* page = new (pool.allocate()) Page{older};
    held_ += pool.block_bytes();
    opened_ += pool.block_bytes();
    if (older == nullptr) {
      states_.save(new (checkpoint_in(page)) Checkpoint{lp.sends} + 1, lp.state, bytes_);
      ++checkpoints_;
    }
    return page;
  }

  /// Returns the page before.
  Page* close(Page* page) {
    // The test spares a read of a cold line.
    Page* older = period_.longest() <= page_inputs + 1 ? nullptr : page->older;
    if (older == nullptr) states_.discard(checkpoint_in(page) + 1);
    held_ -= pool_after(older).block_bytes();
    pool_after(older).release(page);
    return older;
  }

  void close_all(Page* page) {
    while (page != nullptr) page = close(page);
  }

  /// Gives the LP the state that it had before the event at `position`.
  void coast_to(Position position, Lp& lp) {
    ++coasts_;
    replay_.clear();
    for (Page* page = position.page; page != nullptr; page = page->older) replay_.push_back(page);
    const Checkpoint* checkpoint = checkpoint_in(replay_.back());
    states_.restore(lp.state, checkpoint + 1, bytes_);
    std::uint64_t sends = checkpoint->sends;
    for (std::uint32_t place = 0; place < position.place; ++place) {
      const Input& input = *input_at(replay_.rbegin()[place / page_inputs], place);
      coasting_.run(lp.state, lp.id, sends, input.time, input.message);
    }
  }

  [[no_unique_address]] StateMemory<State> states_;
  Period period_;
  std::size_t bytes_;
  std::size_t page_bytes_;  // without a checkpoint
  Pool first_pages_;
  Pool later_pages_;
  std::uint64_t held_ = 0;    // bytes
  std::uint64_t opened_ = 0;  // bytes
  std::uint64_t checkpoints_ = 0;
  std::uint64_t coasts_ = 0;
  Coasting<M> coasting_;
  std::pmr::vector<Page*> replay_;  // newest first
};

}  // namespace tw::timewarp
