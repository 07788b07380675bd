#pragma once

#include <cstring>
#include <type_traits>
#include <utility>

#include "base/errors.hpp"
#include "sim/core/arena.hpp"
#include "sim/core/faults.hpp"
#include "sim/core/summary.hpp"
#include "sim/module/probe.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Drives a mode as a Timeline does, with a history of one event. It is cold, so that it compiles
/// quickly.
template <Model M, class Saving>
class ModeProbe final : public Probe, Retractor {
  using State = typename M::State;
  using Message = typename M::Message;
  using Event = tw::Event<Message>;
  using Lp = typename Saving::Lp;
  using Entry = typename Saving::Entry;

 public:
  [[gnu::cold]] ModeProbe(const M& model, const Settings& settings, Activity& activity)
      : model_(model),
        activity_(activity),
        machine_(settings),
        arena_(machine_),
        lps_(arena_, model.lp_count(), settings.state_bytes),
        states_(arena_, settings),
        outbox_(arena_, event_bytes(model), send_rules(model, settings)),
        mode_(ModeSetup<M>{model_, settings, arena_, outbox_, states_, activity}),
        history_(arena_, mode_.payload_bytes()) {
    outbox_.retractor = this;
  }

  [[gnu::cold]] void init(LpId id, Sends& sends) override {
    states_.run(id, [&] { lps_.create(id); });
    Lp& lp = lps_[id];
    lp.id = id;
    invoke(lp, nullptr, sends, [&](auto& context) { start_lp(model_, lp.state, context); });
  }

  [[gnu::cold]] void forward(const EventHeader& header, const std::byte* message,
                             Sends& sends) override {
    Lp& lp = lps_[header.target];
    Entry& entry = history_.append(lp.last);
    entry.event = new (outbox_.events.allocate()) Event{header, {}};
    if constexpr (!std::is_empty_v<Message>) {
      std::memcpy(static_cast<void*>(&entry.event->message), message, message_bytes(model_));
    }
    entry.sends = 0;
    TrailOf<M> trail{};
    invoke(lp, entry.event, sends,
           [&](auto& context) { mode_.forward(lp, entry.event->message, trail, entry, context); });
    entry.sends = static_cast<std::uint32_t>(sends.count);
  }

  [[gnu::cold]] void undo() override {
    Entry& entry = history_[history_.oldest()];
    Lp& lp = lps_[entry.event->target];
    lp.last -= entry.back;
    lp.sends -= entry.sends;
    const bool threw = faults_.withdraw(lp.id, entry.event->key);
    {
      const Activity::In call(activity_, {Activity::Handler::undo, lp.id, entry.event->key.time});
      states_.run(lp.id, [&] {
        mode_.undo(lp, entry, Undo<Entry>{history_, history_.oldest(), true, threw});
      });
    }
    outbox_.events.release(std::exchange(entry.event, nullptr));
    commit();
  }

  [[gnu::cold]] void commit() override {
    history_.collect_fossils(Key::never(), [&](Entry& entry, std::uint64_t index) {
      if (entry.event != nullptr) {
        mode_.commit(lps_[entry.event->target], entry, Commit{index, unlimited});
        outbox_.events.release(entry.event);
      }
      mode_.retire(entry);
    });
  }

  [[gnu::cold]] void stand_in(LpId id, const void* state) override {
    Lp& lp = lps_[0];
    lp.id = id;
    states_.replace(id, lp.state, *static_cast<const State*>(state), state_bytes(model_));
  }

  [[gnu::cold]] std::vector<Bytes> memory_of(std::size_t offset, std::size_t bytes) override {
    const Bytes part(reinterpret_cast<const std::byte*>(&lps_[0].state) + offset, bytes);
    std::vector<Bytes> memory{part};
    if constexpr (OwnsMemory<State>) {
      for (void* block : states_.heap().blocks_from(part.data(), bytes))
        memory.emplace_back(static_cast<const std::byte*>(block), Heap::room_of(block));
    }
    return memory;
  }

  [[gnu::cold]] std::size_t copied_bytes(std::size_t offset, std::size_t bytes) override {
    return states_.copied_bytes(lps_[0].state, offset, bytes);
  }

  Bytes state(LpId lp) override { return values_.of(lps_[lp].state); }
  Bytes model() const override { return bytes_of(model_); }
  std::size_t message_size() const override { return message_bytes(model_); }
  const FlatShape& state_shape() const override { return values_.shape(); }
  Shape message_shape() const override { return shape_of<Message>(); }

 private:
  template <class T>
  static Bytes bytes_of(const T& object) {
    return {reinterpret_cast<const std::byte*>(&object),
            stored_size<T> + detail::room_after(object)};
  }

  void retract(const Retracted& event) override { retracted_.push_back(event); }

  template <class Handler>
  [[gnu::cold]] void invoke(Lp& lp, const EventHeader* event, Sends& sends, Handler handler) {
    Invocation<Message> call(outbox_, lp.id, key_of_call(lp.id, event), lp.sends);
    run_handler(activity_, faults_, outbox_, lp.id, event,
                [&] { states_.run(lp.id, [&] { handler(call.context); }); });
    sends.retracted.assign(retracted_.begin(), retracted_.end());
    retracted_.clear();
    sends.events.clear();
    sends.messages.clear();
    for (EventHeader* sent : call.sent()) {
      const auto message = bytes_of(static_cast<Event*>(sent)->message);
      sends.events.push_back(*sent);
      sends.messages.insert(sends.messages.end(), message.begin(), message.end());
      outbox_.events.release(sent);
    }
    if (faults_.any()) throw RunError(faults_.first().message);
    sends.count = call.sends() - std::exchange(lp.sends, call.sends());
  }

  const M& model_;
  Activity& activity_;
  MachineMemory machine_;
  Arena arena_;
  LpTable<Lp> lps_;
  StateMemory<State> states_;
  Outbox outbox_;
  Saving mode_;
  History<Entry> history_;
  Faults faults_;
  std::pmr::vector<Retracted> retracted_{&arena_};
  StateValues<State> values_;
};

}  // namespace tw::timewarp
