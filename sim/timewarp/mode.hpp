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
template <class State, class Extra = Nothing>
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
  Activity& activity;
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

/// The base of every mode. As it stands, it keeps nothing outside the history's entries.
template <Model M>
class BasicMode {
 public:
  explicit BasicMode(const ModeSetup<M>& setup) : model_(setup.model), activity_(setup.activity) {}

  void commit(auto& /*lp*/, auto& /*entry*/, Commit) {}
  void retire(auto& /*entry*/) {}
  void release(auto& /*lp*/) {}

  /// For a mode that tunes itself after each fossil collection, and reports how.
  void adapt(std::uint64_t /*processed*/) {}
  void add_to(Outcome&, std::uint64_t /*processed*/) const {}

  Expected expected() const { return {}; }  // outside the history
  std::size_t payload_bytes() const { return 0; }
  std::uint64_t outside_bytes() const { return 0; }
  std::size_t outside_bytes_per_event(std::uint64_t) const { return 0; }
  std::uint64_t held_bytes() const { return 0; }

 protected:
  const M& model() const { return model_; }

  /// For what forward() does before it runs the handler.
  template <class Code>
  [[gnu::always_inline]] void while_saving(Code code) {
    activity_.while_saving(code);
  }

 private:
  const M& model_;
  Activity& activity_;
};

/// A mode may also have prefetch(lp), for what an event of that LP will soon need. BasicMode has
/// the rest that few modes need. A mode's counts of bytes leave out those of StateMemory.
template <class T, class M>
concept RollbackMode = std::derived_from<T, BasicMode<M>> &&
    std::constructible_from<T, ModeSetup<M>> &&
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

}  // namespace tw::timewarp
