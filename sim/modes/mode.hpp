// What the Time Warp kernel asks of a rollback mode. Each PE has its own instance of the mode.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory_resource>

#include "sim/kernel/history.hpp"
#include "sim/kernel/lps.hpp"
#include "sim/kernel/sizes.hpp"
#include "sim/kernel/types.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// All of these outlive the mode, except the settings.
template <Model M>
struct ModeSetup {
  const M& model;
  const Settings& settings;
  std::pmr::memory_resource& memory;
  Outbox& outbox;
};

template <class Record>
struct Undo {
  const History<Record>& history;  // the LP's chain in it already ends before this event
  std::uint64_t index;             // of the event's record
  bool earliest;                   // the rollback stops after this event
  bool threw;                      // the event's handler did not complete
};

struct Commit {
  std::uint64_t index;      // of the record
  std::uint64_t allowance;  // what held_bytes() should keep under
};

/// The bytes that a mode expects to hold outside the history, so that set-up can touch them.
struct Expected {
  std::size_t per_lp = 0;
  std::size_t per_event = 0;  // in the history
};

struct Nothing {};

/// A mode may also have prefetch(lp), for what an event of that LP will soon need, and expected().
template <class T, class M>
concept RollbackMode = std::constructible_from<T, ModeSetup<M>> &&
    requires(T& mode, typename T::Lp& lp, typename T::Record& record,
             const typename M::Message& message, typename M::Trail& trail,
             Context<typename M::Message>& context, const Undo<typename T::Record>& undo,
             Commit commit, std::uint64_t processed) {
  mode.forward(lp, message, trail, record, context);  // saves, and runs the handler
  mode.undo(lp, record, undo);      // newest first; the state is due by the earliest
  mode.commit(lp, record, commit);  // oldest first; the mode now owns the event
  mode.retire(record);              // then it leaves the history, as an undone record does too
  mode.release(lp);                 // frees all that it holds for an LP with no history

  { mode.saved_bytes(processed) } -> std::same_as<std::uint64_t>;  // state or trail, in all
  { mode.tail_bytes() } -> std::same_as<std::size_t>;              // after each record
  // Of what it keeps outside the history: all so far, about the most for one event, and now.
  { mode.outside_bytes() } -> std::same_as<std::uint64_t>;
  { mode.outside_bytes_per_event(processed) } -> std::same_as<std::size_t>;
  { mode.held_bytes() } -> std::same_as<std::uint64_t>;
};

/// The part that is common to modes that keep nothing but `Saved` in each record.
template <Model M, class Saved>
class RecordOnly {
 public:
  using Lp = tw::Lp<typename M::State, Nothing>;
  using Record = tw::Record<typename M::Message, Saved>;

  explicit RecordOnly(const ModeSetup<M>& setup)
      : model_(setup.model), events_(setup.outbox.events) {}

  void commit(Lp&, Record& record, Commit) { events_.release(record.event); }
  void retire(Record&) {}
  void release(Lp&) {}

  std::size_t tail_bytes() const { return 0; }
  std::uint64_t outside_bytes() const { return 0; }
  std::size_t outside_bytes_per_event(std::uint64_t) const { return 0; }
  std::uint64_t held_bytes() const { return 0; }

 protected:
  const M& model() const { return model_; }

 private:
  const M& model_;
  Pool& events_;
};

}  // namespace tw
