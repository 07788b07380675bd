// What the Time Warp kernel asks of a rollback mode. Each PE has its own instance of the mode.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory_resource>

#include "sim/core/state_memory.hpp"
#include "sim/core/timeline.hpp"
#include "sim/timewarp/history.hpp"

namespace tw::timewarp {

/// `Extra` is what the mode keeps for each LP.
template <class State, class Extra>
struct Lp {
  double last_time = -1;   // of its newest entry, so that the straggler test reads no old event
  std::uint64_t last = 0;  // the index of that entry in the PE's history
  std::uint64_t sends = 0;
  LpId id = 0;
  [[no_unique_address]] Extra extra{};
  State state{};  // the padding of --state-bytes follows
};

/// All of these outlive the mode, except the settings.
template <Model M>
struct ModeSetup {
  const M& model;
  const Settings& settings;
  std::pmr::memory_resource& memory;
  Outbox& outbox;
  StateMemory<typename M::State> states;  // forward() and undo() are called inside its run()
};

template <class Entry>
struct Undo {
  const History<Entry>& history;  // the LP's chain in it already ends before this event
  std::uint64_t index;            // of the event's entry
  bool earliest;                  // the rollback stops after this event
  bool threw;                     // the event's handler did not complete
};

struct Commit {
  std::uint64_t index;      // of the entry
  std::uint64_t allowance;  // what held_bytes() should keep under
};

struct Nothing {};

/// A mode may also have prefetch(lp), for what an event of that LP will soon need, and expected(),
/// for what it will hold outside the history. Its counts of bytes leave out those of StateMemory.
template <class T, class M>
concept RollbackMode = std::constructible_from<T, ModeSetup<M>> &&
    requires(T& mode, typename T::Lp& lp, typename T::Entry& entry,
             const typename M::Message& message, TrailOf<M>& trail,
             Context<typename M::Message>& context, const Undo<typename T::Entry>& undo,
             Commit commit, std::uint64_t processed) {
  mode.forward(lp, message, trail, entry, context);  // saves, and runs the handler
  mode.undo(lp, entry, undo);      // newest first; the state is due by the earliest
  mode.commit(lp, entry, commit);  // each LP's oldest first
  // It leaves the history, oldest first, undone or not. Skipped while there is nothing to free.
  mode.retire(entry);
  mode.release(lp);  // frees all that it holds for an LP with no history

  { mode.saved_bytes(processed) } -> std::same_as<std::uint64_t>;  // state or trail, in all
  { mode.payload_bytes() } -> std::same_as<std::size_t>;           // after each entry
  // Of what it keeps outside the history: all so far, about the most for one event, and now.
  { mode.outside_bytes() } -> std::same_as<std::uint64_t>;
  { mode.outside_bytes_per_event(processed) } -> std::same_as<std::size_t>;
  { mode.held_bytes() } -> std::same_as<std::uint64_t>;
};

/// A mode that tunes itself after each fossil collection, and reports how.
template <class T>
concept Adaptive = requires(T& mode, std::uint64_t processed, Outcome& outcome) {
  mode.adapt(processed);
  mode.add_to(outcome, processed);
};

/// The part that is common to modes that keep nothing but `Saved` in each entry.
template <Model M, class Saved>
class EntryOnly {
 public:
  using Lp = timewarp::Lp<typename M::State, Nothing>;
  using Entry = HistoryEntry<typename M::Message, Saved>;

  explicit EntryOnly(const ModeSetup<M>& setup) : model_(setup.model) {}

  void commit(Lp&, Entry&, Commit) {}
  void retire(Entry&) {}
  void release(Lp&) {}

  std::size_t payload_bytes() const { return 0; }
  std::uint64_t outside_bytes() const { return 0; }
  std::size_t outside_bytes_per_event(std::uint64_t) const { return 0; }
  std::uint64_t held_bytes() const { return 0; }

 protected:
  const M& model() const { return model_; }

 private:
  const M& model_;
};

}  // namespace tw::timewarp
