#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

#include "base/errors.hpp"
#include "sim/core/arena.hpp"
#include "sim/core/calendar.hpp"
#include "sim/core/commits.hpp"
#include "sim/core/faults.hpp"
#include "sim/core/retractions.hpp"
#include "sim/core/simulation.hpp"
#include "sim/core/state_memory.hpp"
#include "sim/core/summary.hpp"
#include "sim/core/window.hpp"

namespace tw {

/// Mode seq: no history, and an event's buffer is reused at once.
template <Model M>
class Sequential final : public Simulation {
  using State = typename M::State;
  using Message = typename M::Message;

  struct Lp {
    std::uint64_t sends = 0;
    State state{};
  };

 public:
  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<Lp>::stride_for(settings.state_bytes);
  }

  Sequential(std::shared_ptr<const M> model, const Settings& settings)
      : model_(std::move(model)), settings_(settings), machine_(settings), arena_(machine_) {}

  PeId pes() const override { return 1; }

  void set_up(PeId, Activity& activity, const std::atomic<bool>& stop) override {
    loop_ = arena_.make<Loop>(arena_, *model_, settings_, activity);
    for (LpId id = 0; id < model_->lp_count() && !stop.load(std::memory_order_relaxed); ++id) {
      loop_->initialise(id);
    }
    loop_->pending.front();  // the first look sorts the calendar
  }

  Step step(PeId) override { return loop_->step(); }
  bool waits(PeId) const override { return false; }
  bool is_at_edge(PeId) const override { return loop_->window.is_at_edge(loop_->now); }
  void pass_edge(PeId) override { loop_->window.pass_edge(counts(0)); }
  double gvt(PeId) const override { return loop_->now; }
  EventCounts counts(PeId) const override {
    return {.committed = loop_->events, .processed = loop_->events};
  }
  Standing standing(PeId) override { return {loop_->now, loop_->bytes()}; }
  Blocks memory_of(PeId) const override { return arena_.blocks(); }
  Blocks shared_memory() const override { return {}; }

  Outcome finish() override {
    Outcome outcome;
    outcome.pes.push_back({model_->lp_count(), counts(0)});
    loop_->window.add_to(outcome, counts(0));
    outcome.lost_delays = loop_->outbox.lost_delays;
    const auto state_of = [&](LpId id) -> const State& { return loop_->lps[id].state; };
    summarise(*model_, {model_->lp_count(), state_of}, settings_, outcome);
    loop_->states.clean_up(loop_->lps, [] {});
    return outcome;
  }

 private:
  struct Loop final : Retractor {
    Loop(Arena& arena, const M& prepared, const Settings& settings, Activity& of_thread)
        : model(prepared),
          activity(of_thread),
          lps(arena.of(Structure::lp_state), model.lp_count(), settings.state_bytes),
          states(arena, settings),
          outbox(
              arena.of(Structure::events),
              event_bytes(model) + (settings.traffic != nullptr ? TrafficObserver::room_bytes : 0),
              send_rules(model, settings)),
          pending(arena.of(Structure::pending_set), settings.prefetch),
          retractions(arena.of(Structure::pending_set), outbox.events),
          window(settings, arena),
          memory_limit(settings.memory_limit),
          traffic(settings.traffic),
          commits(arena, settings, activity, lps.size()) {
      arena.label(pending, Structure::pending_set);
      outbox.retractor = this;
      outbox.needs_care |= traffic != nullptr;
    }

    void retract(const Retracted& event) override { retractions.add(event); }

    void initialise(LpId id) {
      states.run(id, [&] { lps.create(id); });
      Lp& lp = lps[id];
      invoke(lp, id, nullptr, [&](auto& context) { start_lp(model, lp.state, context); });
      check_memory();
    }

    [[gnu::flatten]] Step step() {
      activity.enter(Phase::pending);
      retractions.collect(now);
      const double latest = window.latest();
      for (std::uint32_t left = longest_step(model); left != 0; --left) {
        auto* event = static_cast<Event<Message>*>(pending.take());
        if (event == nullptr) return Step::done;
        if (event->key.time > latest) [[unlikely]] {
          return hold(event);
        }
        if (pending.starts_group()) lps.template prefetch_upcoming<Event<Message>>(pending);
        if (retractions.holds_back(event)) [[unlikely]] {
          continue;
        }
        Lp& lp = lps[event->target];
        if (traffic != nullptr) [[unlikely]] {
          traffic->will_run(*event, &event->message, &lp.state);
        }
        TrailOf<M> trail{};
        invoke(lp, event->target, event, [&](auto& context) {
          detail::call_forward(model, lp.state, event->message, trail, context);
        });
        commits.commit(model, *event, event->target, lp.state, commits.keep(trail));
        commits.retire();
        now = event->key.time;
        outbox.events.release(event);
        ++events;
        check_memory();
      }
      return Step::worked;
    }

    /// For the first event beyond an edge of the window.
    [[gnu::noinline]] Step hold(EventHeader* event) {
      pending.push(event);
      now = event->key.time;
      return Step::idle;
    }

    /// `event` is null for `init`.
    template <class Handler>
    void invoke(Lp& lp, LpId id, const EventHeader* event, Handler handler) {
      Invocation<Message> call(outbox, id, key_of_call(id, event), lp.sends);
      const bool is_plain = run_handler(activity, faults, outbox, id, event,
                                        [&] { states.run(id, [&] { handler(call.context); }); });
      if (!is_plain) [[unlikely]] {
        if (faults.any()) throw RunError(faults.first().message);
        if (traffic != nullptr) traffic->ran(id, event, call.sent());
      }
      lp.sends = call.sends();
      for (EventHeader* sent : call.sent()) pending.push(sent);
    }

    std::uint64_t bytes() const {
      return pending.size() * pending_event_bytes(model) + states.state_bytes();
    }

    void check_memory() const {
      if (bytes() > memory_limit) [[unlikely]] {
        fail_memory_limit(bytes(), memory_limit, now, OwnsMemory<State>);
      }
    }

    HeldModel<M> model;
    Activity& activity;
    LpTable<Lp> lps;
    [[no_unique_address]] StateMemory<State> states;
    Outbox outbox;
    Calendar pending;
    Retractions retractions;
    Window window;
    Faults faults;
    std::uint64_t memory_limit;
    TrafficObserver* traffic;
    std::uint64_t events = 0;
    double now = 0;  // every event before this time has run
    Commits<M> commits;
  };

  std::shared_ptr<const M> model_;
  Settings settings_;
  MachineMemory machine_;
  Arena arena_;
  Arena::Owner<Loop> loop_;
};

}  // namespace tw
