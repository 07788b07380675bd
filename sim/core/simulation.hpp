// What drivers and experiments see of an engine. Model and mode stay behind this interface, at the
// cost of one virtual call per step, which runs many events.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <mutex>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "sim/core/activity.hpp"
#include "sim/core/structure.hpp"
#include "twstudy/detail/outbox.hpp"
#include "twstudy/results.hpp"

namespace tw {

inline constexpr PeId max_pes = 1024;
inline constexpr std::uint32_t max_history_limit = 1U << 30;
inline constexpr std::uint64_t unlimited = std::numeric_limits<std::int64_t>::max();

/// Hears how an engine lays out its memory. It may be called inside a handler: see Unrouted.
class BlockObserver {
 public:
  /// Blocks start and end on 64 KiB boundaries.
  virtual void mapped(const void* begin, std::size_t bytes) = 0;

  /// Of a part of a block. What is never named is Structure::other.
  virtual void used_for(const void* begin, std::size_t bytes, Structure structure) = 0;

  /// The calling thread now maps and touches memory for that PE, which is not yet set up.
  virtual void prepares_for(PeId /*pe*/) {}

 protected:
  ~BlockObserver() = default;
};

/// The blocks of memory that an engine has mapped for one purpose.
using Blocks = std::span<const std::span<std::byte>>;

/// Which LPs a PE gets: those that the model says, a run of consecutive ones, every n-th, or those
/// that a pilot run suggests.
enum class Mapping { model, blocks, round_robin, profile };

inline PeId block_of(LpId lp, std::size_t lps, PeId pes) {
  return static_cast<PeId>(std::uint64_t{lp} * pes / lps);
}

/// Hears of all that mode seq runs. Targets are LPs.
class TrafficObserver {
 public:
  /// So many bytes of the observer's follow each event, from Footprint::bytes_of_event on.
  static constexpr std::size_t room_bytes = 8;

  /// These are the model's Message and State.
  virtual void will_run(const detail::EventHeader& /*event*/, const void* /*message*/,
                        const void* /*state*/) {}

  /// `event` is null for `init`.
  virtual void ran(LpId lp, const detail::EventHeader* event,
                   std::span<detail::EventHeader* const> sent) = 0;

 protected:
  ~TrafficObserver() = default;
};

/// Hears of the memory that modes iss and rcc write back as they undo an event.
class RestoreListener {
 public:
  virtual void restores(const void* address, std::size_t bytes) = 0;

 protected:
  ~RestoreListener() = default;
};

/// As Settings::period, it lets each PE choose. A PE's choices are the first powers of two.
inline constexpr std::uint32_t automatic_period = 0;
using EventsByPeriod = std::array<std::uint64_t, 9>;

/// The calls of a model's commit handler.
struct CommitLog {
  std::vector<std::uint64_t> calls;  // by LP, so far; a run that starts again skips as many
  bool is_silent = false;            // the calls are only counted and hashed, and not made
  std::uint64_t digest = 0;          // of the numbers in their arguments, in any order
  std::mutex turn{};                 // one PE calls at a time, so that a plain total is safe
};

/// How the classic kernel is built. Each switch's first choice is what the tuned kernel does, and
/// its default is what GTW does. docs/classic.md describes them.
struct Switches {
  enum class Pool { lifo, fifo } pool = Pool::fifo;
  enum class StateIn { history, event } state_in = StateIn::event;
  enum class Mail { copy, sender, receiver } mail = Mail::sender;
  enum class Fossils { batch, on_the_fly } fossils = Fossils::on_the_fly;
  enum class Optimism { adaptive, memory } optimism = Optimism::memory;
  enum class Pending { compact, linked } pending = Pending::linked;

  // The size of the pool, over all PEs. At most one is set.
  std::uint64_t buffers = 0;
  std::uint64_t pool_bytes = 0;

  static Switches as_tuned() { return {{}, {}, {}, {}, {}, {}}; }
};

struct Settings {
  std::string_view mode = "rc";       // a name in the table of modes
  std::optional<Switches> classic{};  // without them, the kernel is the tuned one
  PeId pes = 1;
  Mapping mapping = Mapping::model;
  std::span<const PeId> pe_of{};  // by LP, if a pilot run has chosen them
  double end = 0;
  double warmup = 0;    // the window, which is measured, has the events from this time on
  double cooldown = 0;  // and leaves out so much time before the end
  std::uint64_t seed = 0;
  std::uint32_t period = automatic_period;  // pss: events from one checkpoint to the next
  std::optional<double> lookback{};         // an LP's window, in simulated time
  std::optional<double> least_delay{};      // conservative: of an event from one LP to another
  std::uint32_t extra_work = 0;             // see Outbox
  double undo_share = 0;                    // see ForcedUndoing
  std::size_t state_bytes = 0;              // an LP's state, with its tail and its padding
  std::uint32_t gvt_interval = 512;    // most events that a PE processes before it asks for GVT
  std::uint32_t history_limit = 4096;  // most uncommitted events on a PE
  std::uint32_t zero_delay_limit = 10000;
  std::uint64_t memory_limit = unlimited;    // pending events and history, over all PEs
  std::uint64_t machine_memory = unlimited;  // all that the engine may map
  bool guarded = false;                      // see NeedsGuard
  bool checks_rebuilding = false;            // prc rebuilds each event as it runs, and compares
  bool digests_events = false;               // ROSS programs: the digest leaves out their memory
  std::size_t huge_page_bytes = 0;  // all memory asks for huge pages of this size; with 0, none
  bool prefetch = true;
  BlockObserver* observer = nullptr;
  TrafficObserver* traffic = nullptr;
  RestoreListener* restores = nullptr;
  CommitLog* commits = nullptr;  // with null, the commit handler is not called
  bool wants_results = true;     // or else the model is not asked for them

  double window_end() const { return end - cooldown; }

  bool only_pool_bounds_optimism() const {
    return classic && classic->optimism == Switches::Optimism::memory;
  }
};

struct EventCounts {
  std::uint64_t committed = 0;
  std::uint64_t processed = 0;
  std::uint64_t rolled_back = 0;
  std::uint64_t primary_rollbacks = 0;    // caused by a straggler
  std::uint64_t secondary_rollbacks = 0;  // caused by a cancellation
  std::uint64_t reclaim_rollbacks = 0;    // made by the kernel, for room
  std::uint64_t cancelled = 0;
  std::uint64_t remote = 0;
  std::uint64_t rebuilt = 0;           // prc: undone events that were not kept
  std::uint64_t large_rollbacks = 0;   // lookback: those past an LP's window
  std::uint64_t resent = 0;            // lookback: messages that were generated again
  std::uint64_t aborted = 0;           // classic: undone at once, for lack of a buffer
  std::uint64_t buffers_searched = 0;  // classic: looked at, in the search for a fossil
  std::uint64_t forced = 0;            // of those rolled back: for Settings::undo_share

  EventCounts& operator+=(const EventCounts& other) { return add(other, 1); }
  EventCounts& operator-=(const EventCounts& other) { return add(other, -1); }

  EventCounts& add(const EventCounts& other, std::int64_t times) {
    using Each = std::array<std::int64_t, sizeof(EventCounts) / sizeof(std::int64_t)>;
    auto sums = std::bit_cast<Each>(*this);
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += times * std::bit_cast<Each>(other)[i];
    return *this = std::bit_cast<EventCounts>(sums);
  }

  friend bool operator==(const EventCounts&, const EventCounts&) = default;
};

struct PeOutcome {
  LpId lps = 0;
  EventCounts events;
};

struct Outcome {
  std::vector<PeOutcome> pes;
  EventCounts events;
  std::uint64_t gvt_rounds = 0;
  std::uint64_t warmup_events = 0;       // committed before the window
  std::uint64_t cooldown_events = 0;     // and after it
  std::uint64_t used_bytes = 0;          // of the PEs' memory, by the end
  std::uint64_t fresh_bytes = 0;         // the part of that which was first used in the window
  std::uint64_t saved_bytes = 0;         // state or trail, over all processed events
  std::uint64_t history_bytes = 0;       // all that was kept, over all processed events
  std::uint64_t history_peak_bytes = 0;  // the sum of each PE's peak
  unsigned resend_layers = 0;            // lookback: the furthest that a request went upstream
  std::uint64_t buffer_bytes = 0;        // classic: of one buffer
  std::uint64_t buffers = 0;             // classic: the most that the pool may have, or `unlimited`
  std::uint64_t pending_peak = 0;        // classic: the sum of each PE's most pending events
  PeId unbounded_pes = 0;   // classic: those whose optimism only the pool bounded, to the end
  bool has_copied = false;  // iss, rcc: code that rcc could not follow was undone by a copy
  detail::LostDelays lost_delays;  // over all processed events
  EventsByPeriod periods{};        // pss with the automatic period: processed events
  std::uint64_t digest = 0;
  std::optional<std::uint64_t> commit_digest;  // see CommitLog
  Results results;

  std::uint64_t window_events() const { return events.committed - warmup_events - cooldown_events; }
};

/// Where a PE is, between two steps.
struct Standing {
  double next_time;     // of its next event; infinite if it has none
  std::uint64_t bytes;  // of its pending events, history and containers
};

enum class Step {
  worked,
  idle,    // waiting for another PE
  done,    // this PE needs no more steps
  failed,  // stop all PEs; finish() says why
};

/// A simulation is a set of PEs, each a state machine that never blocks. Different threads may
/// serve different PEs at once, but each PE keeps to one thread.
///
/// A run has three stages: the warm-up, the window, which is measured, and the cool-down. A driver
/// sets up every PE. Then it steps each until it is done or at the edge of the stage, and lets all
/// pass that edge.
class Simulation {
 public:
  virtual ~Simulation() = default;

  virtual PeId pes() const = 0;

  /// Whether an event may run before its turn.
  virtual bool runs_ahead() const { return false; }

  /// Allocates and first touches the PE's memory, and initialises its LPs. Returns early if `stop`
  /// is set. Every PE must be set up before any is stepped. `activity` is that of the PE's thread,
  /// and must outlive the PE's last step.
  virtual void set_up(PeId pe, Activity& activity, const std::atomic<bool>& stop) = 0;

  virtual Step step(PeId pe) = 0;

  /// Whether the PE has nothing to do until another PE acts. It is cheaper to ask than to step.
  virtual bool waits(PeId pe) const = 0;

  /// Whether the PE knows that every event of the stage is final.
  virtual bool is_at_edge(PeId pe) const = 0;

  /// Until this call the PE runs no event of the next stage.
  virtual void pass_edge(PeId pe) = 0;

  /// The simulated time up to which the PE knows the run to be final.
  virtual double gvt(PeId pe) const = 0;

  /// What the PE has done so far.
  virtual EventCounts counts(PeId pe) const = 0;

  virtual Standing standing(PeId pe) = 0;

  virtual Blocks memory_of(PeId pe) const = 0;

  /// The memory of the inboxes, of GVT and of all else that the PEs share. Its first toucher is the
  /// thread that created the simulation.
  virtual Blocks shared_memory() const = 0;

  /// Call once no PE is being stepped. Throws RunError if one failed.
  virtual Outcome finish() = 0;
};

}  // namespace tw
