#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>

#include "sim/core/arena.hpp"
#include "sim/core/lps.hpp"
#include "sim/lookback/missing_bits.hpp"
#include "sim/lookback/send_graph.hpp"

namespace tw::lookback {

inline constexpr double forever = std::numeric_limits<double>::infinity();

/// An event, pending or inside its LP's window. Its target is a slot.
template <class M>
struct StoredEvent : Event<typename M::Message> {
  [[no_unique_address]] TrailOf<M> trail;
  union {
    std::uint64_t arrival;  // of an event from another LP: its place among all that came to this PE
    double delay;           // of an LP's event to itself
  };
  StoredEvent* older;
  StoredEvent* newer;
};

enum class Storage : std::uint8_t {
  window,
  full,
  none,  // a source: only ForcedUndoing can roll it back
};

template <class M>
struct Lp {
  StoredEvent<M>* newest = nullptr;
  StoredEvent<M>* oldest = nullptr;
  StoredEvent<M>* own = nullptr;  // what it has pending to itself
  double horizon = -1;            // the latest that a freed event can be
  std::uint64_t sends = 0;
  LpId id = 0;
  Storage storage = Storage::window;
  MissingBits<typename M::Message, TrailOf<M>> missing;
  typename M::State state{};

  bool sent(const EventHeader& event) const { return static_cast<LpId>(event.key.origin) == id; }
};

/// The processed events of a PE's LPs: frees them, brings them back, and runs them backwards.
template <FeedsForward M>
class History {
  using Message = typename M::Message;
  using State = typename M::State;
  using StoredEvent = lookback::StoredEvent<M>;
  using Lp = lookback::Lp<M>;

 public:
  History(Arena& arena, const M& model, const Settings& settings, const SendGraph& graph,
          Outbox& outbox)
      : model_(model),
        graph_(graph),
        outbox_(outbox),
        width_(settings.lookback.value_or(4 * graph.longest_delay())),
        store_(arena.of(Structure::saved_state)),
        scratch_(arena.allocate(state_bytes(model))) {}

  void collect(double gvt) {
    gvt_ = gvt;
    store_.reach = graph_.reach(gvt);
  }

  /// Takes an event that has just run, and frees those that it pushes out of the window.
  [[gnu::always_inline]] void keep(Lp& lp, StoredEvent& event) {
    if (lp.storage == Storage::none) return free(lp, event);
    event.older = lp.newest;
    event.newer = nullptr;
    (lp.newest != nullptr ? lp.newest->newer : lp.oldest) = &event;
    lp.newest = &event;
    ++held_;
    ++kept_;
    free_before(
        lp, lp.storage == Storage::full ? store_.reach : std::max(event.key.time - width_, gvt_));
  }

  /// Frees what is final of an LP that may have gone quiet.
  void tidy(Lp& lp) {
    free_before(lp, lp.storage == Storage::full ? store_.reach : gvt_);
    lp.missing.trim(store_);
  }

  /// Brings back the LP's freed events from the time `from` on. `inputs` are those that others
  /// sent.
  void refill(Lp& lp, std::uint32_t slot, double from, const std::pmr::map<Key, Message>& inputs) {
    for (auto input = inputs.rbegin();;) {
      const auto own = lp.missing.newest_own(lp.id, from);
      if (!own && input == inputs.rend()) break;
      const bool is_own = own && (input == inputs.rend() || input->first < own->key);
      const double delay = lp.missing.delay();
      auto* event = new (outbox_.events.allocate())
          StoredEvent{{{.target = slot, .key = is_own ? own->key : input->first},
                       is_own ? own->message : input->second},
                      lp.missing.pop(store_, is_own),
                      {},
                      nullptr,
                      lp.oldest};
      if (is_own) event->delay = delay;
      (lp.oldest != nullptr ? lp.oldest->older : lp.newest) = event;
      lp.oldest = event;
      ++held_;
      if (!is_own) ++input;
    }
    lp.horizon = std::nextafter(from, -forever);
    note_peak(inputs.size() * sizeof(Event<Message>));
  }

  /// Frees again what refill() brought back, up to the old horizon, but for a window before `time`.
  /// A source has no window.
  void shrink(Lp& lp, double horizon, double time) {
    if (lp.storage == Storage::none) return free_before(lp, forever);
    free_before(lp, std::min(std::nextafter(horizon, forever), time - width_));
  }

  /// Undoes the LP's newest event and gives it up. Calls `visit` with each event that it had sent.
  template <class Visit>
  StoredEvent& undo(Lp& lp, Visit visit) {
    StoredEvent& event = *std::exchange(lp.newest, lp.newest->older);
    (lp.newest != nullptr ? lp.newest->newer : lp.oldest) = nullptr;
    --held_;
    regenerate(lp.id, lp.state, lp.sends, event, visit);
    return event;
  }

  /// The same for all events from the time `from` on, on a copy, so that the LP stays as it is.
  template <class Visit>
  void review(const Lp& lp, double from, Visit visit) {
    copy_state<State>(scratch_, &lp.state, state_bytes(model_));
    std::uint64_t sends = lp.sends;
    for (const StoredEvent* event = lp.newest; event != nullptr && event->key.time >= from;
         event = event->older) {
      regenerate(lp.id, *static_cast<State*>(scratch_), sends, *event, visit);
    }
  }

  /// No LP's horizon is later.
  double latest_horizon() const { return latest_horizon_; }

  std::uint64_t held_bytes() const { return held_ * sizeof(StoredEvent) + store_.held_bytes; }
  void note_peak(std::uint64_t more = 0) { peak_ = std::max(peak_, held_bytes() + more); }

  void add_to(Outcome& outcome) const {
    outcome.saved_bytes += store_.pushed_bytes;
    outcome.history_bytes += store_.pushed_bytes + kept_ * sizeof(StoredEvent);
    outcome.history_peak_bytes += peak_;
  }

 private:
  [[gnu::always_inline]] void free(Lp& lp, StoredEvent& event) {
    if (lp.storage != Storage::full) {
      if (lp.sent(event)) lp.missing.push_own(store_, event, event.delay);
      lp.missing.push(store_, event.key.time, event.trail);
    }
    lp.horizon = event.key.time;
    latest_horizon_ = std::max(latest_horizon_, lp.horizon);
    outbox_.events.release(&event);
  }

  void free_before(Lp& lp, double time) {
    while (lp.oldest != nullptr && lp.oldest->key.time < time) {
      free(lp, *std::exchange(lp.oldest, lp.oldest->newer));
      (lp.oldest != nullptr ? lp.oldest->older : lp.newest) = nullptr;
      --held_;
    }
  }

  /// Nothing is kept of what an event sent. To learn it, the event is undone, run and undone again.
  template <class Visit>
  void regenerate(LpId id, State& state, std::uint64_t& sends, const StoredEvent& event,
                  Visit visit) {
    detail::call_reverse(model_, state, event.message, event.trail);
    Invocation<Message> call(outbox_, id, event.key, 0);
    TrailOf<M> trail{};
    detail::call_forward(model_, state, event.message, trail, call.context);
    outbox_.do_extra_work();
    detail::call_reverse(model_, state, event.message, trail);
    sends -= call.sends();
    for (EventHeader* sent : call.sent()) {
      sent->key.count += sends;
      visit(*static_cast<const Event<Message>*>(sent), event.key);
      outbox_.events.release(sent);
    }
  }

  const M& model_;
  const SendGraph& graph_;
  Outbox& outbox_;
  double width_;
  double gvt_ = 0;
  double latest_horizon_ = -1;
  ByteStack::Store store_;
  void* scratch_;
  std::uint64_t held_ = 0;  // events
  std::uint64_t kept_ = 0;  // events, in all
  std::uint64_t peak_ = 0;  // bytes
};

}  // namespace tw::lookback
