// What a PE asks of its timeline, and of the pacer that goes with it.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>

#include "sim/core/arena.hpp"
#include "sim/core/directory.hpp"
#include "sim/core/faults.hpp"
#include "sim/core/gvt.hpp"
#include "sim/core/mailbox.hpp"
#include "sim/core/throttle.hpp"

namespace tw {

/// All of these outlive the PE.
template <Model M>
struct PeSetup {
  Arena& arena;
  const M& model;
  const Settings& settings;
  const Directory& directory;
  PeId self;
  Activity& activity;

  std::span<const LpId> lps() const { return directory.lps_of(self); }
};

/// The bytes that a timeline expects its history to take, so that set-up can touch them.
struct Expected {
  std::size_t per_lp = 0;
  std::size_t per_event = 0;
};

/// What limits a PE. The PE keeps it up to date, and its pacer obeys it.
struct Limits {
  GvtParticipant gvt;
  Throttle throttle;
  std::uint64_t memory;                // Settings::memory_limit, for all PEs
  std::uint64_t reported_pending = 0;  // the bytes of this PE's pending events at its last report
  std::uint64_t room = 0;              // its share of what the last round found to be left
  std::uint64_t quota = 0;             // the bytes that it may hold in all
};

/// A timeline that runs events before they are safe. On request it undoes the newest so many
/// `events` of the last step, as far as they come after `gvt`.
template <class T>
concept Optimistic = requires(T& timeline, std::uint32_t events, const Key& gvt) {
  timeline.undo_newest(events, gvt);
};

/// One that waits until they are, and promises the others what it will not send.
template <class T>
concept Conservative = requires(T& timeline) {
  timeline.promise();  // once its mail is published
  { timeline.has_new_promise() } -> std::same_as<bool>;
};

/// A timeline has a PE's events, pending and processed. It knows how to run, undo and commit them.
///
/// It sends other PEs messages through a `Mailbox`, and all timelines of a run have one `Shared`.
template <class T, class M>
concept Timeline = requires(T& timeline, const PeSetup<M>& pe, typename T::Shared& shared,
                            typename T::Mailbox& mail, std::uint32_t slot, LpId id,
                            std::uint32_t bound, Outcome& outcome) {
  requires std::constructible_from<typename T::Shared, Arena&, const M&, const Settings&>;
  requires Optimistic<T> || Conservative<T>;
  T(pe, shared, mail);
  { T::bytes_per_lp(Settings{}) } -> std::same_as<std::size_t>;
  timeline.initialise(slot, id);
  { timeline.receive() } -> std::same_as<bool>;  // reads mail and rolls back; false for no work
  { timeline.floor() } -> std::same_as<Key>;     // the least key that it may yet run
  { timeline.first_fault() } -> std::same_as<const Fault*>;  // of an uncommitted event, or null
  { timeline.cancellable() } -> std::same_as<HistorySpan>;
  { timeline.counts() } -> std::convertible_to<EventCounts>;
  {
    timeline.effort({}, bound)
    } -> std::same_as<EventCounts>;  // these counts, with rollbacks weighted
  { timeline.expected() } -> std::same_as<Expected>;
  { timeline.pending_bytes() } -> std::same_as<std::uint64_t>;
  { timeline.history_bytes() } -> std::same_as<std::uint64_t>;
  { timeline.state(slot, id) } -> std::same_as<const typename M::State&>;
  timeline.add_to(outcome);
};

/// A pacer runs a timeline within the Limits. How depends on whether it can undo events for room.
template <class P, class T>
concept Pacer = std::constructible_from<P, Arena&, T&, Limits&> &&
    requires(P& pacer, const GvtReport& total, std::uint32_t most, double latest) {
  pacer.adopt(total);  // a round has closed; throws OverMemoryLimit
  pacer.collect();     // commits and frees what is before GVT
  { pacer.run(most, latest) } -> std::same_as<std::uint32_t>;  // `most` may be 0
  { pacer.is_bare() } -> std::same_as<bool>;                   // see GvtReport
};

}  // namespace tw
