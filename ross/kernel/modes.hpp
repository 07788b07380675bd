// How each mode undoes an event of a ROSS program.
#pragma once

#include <cstring>
#include <vector>

#include "ross/kernel/commits.hpp"
#include "ross/kernel/journalled.hpp"
#include "sim/rcc_runtime/word_log.hpp"
#include "sim/timewarp/modes/css.hpp"
#include "sim/timewarp/modes/pss.hpp"

namespace tw::ross {

using timewarp::BasicMode;
using timewarp::HistoryEntry;
using timewarp::ModeSetup;
using timewarp::Undo;

/// Modes css and pss. They copy the message too, since the handler may write to it.
template <class Saving>
class Copying : public Saving {
 public:
  using typename Saving::Entry, typename Saving::Lp;

  explicit Copying(const ModeSetup<Model>& setup) : Copying(setup, setup.settings) {}

  void forward(Lp& lp, const Message& message, TrailOf<Model>& trail, Entry& entry,
               Context<Message>& context) {
    this->while_saving([&] { std::memcpy(copy_in(entry), entry.event->message.own(), bytes_); });
    Saving::forward(lp, message, trail, entry, context);
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    Rank& rank = lp.state.rank();
    rank.doing = Rank::Doing::coast;
    Saving::undo(lp, entry, undo);
    rank.doing = Rank::Doing::reverse;
    std::memcpy(entry.event->message.own(), copy_in(entry), bytes_);
    Model::drop_output(lp.state, entry.event->message);
  }

  std::size_t payload_bytes() const { return Saving::payload_bytes() + bytes_; }
  std::uint64_t saved_bytes(std::uint64_t processed) const {
    return Saving::saved_bytes(processed) + processed * bytes_;
  }

 private:
  Copying(const ModeSetup<Model>& setup, Settings settings)
      : Saving({setup.model, with_room(settings, setup.model), setup.memory, setup.outbox,
                setup.states, setup.activity}),
        bytes_(setup.model.message_tail_bytes()) {}

  static const Settings& with_room(Settings& settings, const Model& model) {
    settings.state_bytes = round_up(model.sizes.copy_bytes, 8);
    return settings;
  }

  std::byte* copy_in(Entry& entry) const { return entry.payload() + Saving::payload_bytes(); }

  std::size_t bytes_;
};

/// Mode rc. A reverse handler cannot undo a call that failed part-way, so in a guarded run each
/// call has a journal, and the rank's variables are copied before it.
class Reversing : public BasicMode<Model> {
 public:
  using Lp = timewarp::Lp<State>;
  using Entry = HistoryEntry<Message>;

  explicit Reversing(const ModeSetup<Model>& setup)
      : BasicMode(setup), is_guarded_(setup.settings.guarded), variables_(&setup.memory) {}

  void forward(Lp& lp, const Message& message, TrailOf<Model>&, Entry& entry,
               Context<Message>& context) {
    if (is_guarded_) [[unlikely]] {
      return forward_guarded(lp.state, entry.event->message, context);
    }
    model().forward(lp.state, message, context);
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (undo.threw && !is_guarded_) throw NeedsGuard();
    if (!undo.threw) model().reverse(lp.state, *entry.event);
    Model::drop_output(lp.state, entry.event->message);
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const { return processed * sizeof(tw_bf); }

 private:
  [[gnu::noinline]] void forward_guarded(State& state, Message& message,
                                         Context<Message>& context) {
    Rank& rank = state.rank();
    variables_.assign(rank.variables.begin(), rank.variables.end());
    try {
      run_journalled(model(), state, message, context, [&](const Journal::Entry& entry) {
        if (entry.size() == Journal::Entry::freed) rank.release(entry.address());
      });
    } catch (...) {
      std::ranges::copy(variables_, rank.variables.begin());
      throw;
    }
  }

  bool is_guarded_;
  std::pmr::vector<std::byte> variables_;
};

/// Mode iss. It logs the stores to the message and to the rank's heap, which has the states and the
/// streams too. A block that an event frees stays as it is until the event has committed.
class Logging : public BasicMode<Model> {
  struct Mark {
    std::uint32_t end : WordLog::mark_bits;  // of the event's words, and so the start of the next's
    bool frees : 1;
  };

 public:
  using Lp = timewarp::Lp<State>;
  using Entry = HistoryEntry<Message, Mark>;

  explicit Logging(const ModeSetup<Model>& setup) : BasicMode(setup), log_(setup.memory) {}

  void forward(Lp& lp, const Message&, TrailOf<Model>&, Entry& entry, Context<Message>& context) {
    entry.saved = {log_.mark(), false};
    bool frees = false;
    run_journalled(model(), lp.state, entry.event->message, context, [&](const auto& noted) {
      frees |= noted.size() == Journal::Entry::freed;
      log_.push(noted.head);
      log_.push(noted.old);
    });
    entry.saved = {log_.mark(), frees};
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    const bool is_oldest = undo.index == undo.history.oldest();
    const std::uint64_t begin =
        is_oldest ? log_.head() : log_.index_of(undo.history[undo.index - 1].saved.end);
    for (std::uint64_t at = log_.index_of(entry.saved.end); at != begin; at -= 2)
      take_back(lp.state.rank(), {log_[at - 2], log_[at - 1]});
    Model::drop_output(lp.state, entry.event->message);
  }

  /// Its entry is the oldest, so its words head the log.
  void commit(Lp& lp, Entry& entry, timewarp::Commit) {
    if (!entry.saved.frees) return;
    for (std::uint64_t at = log_.head(); at != log_.index_of(entry.saved.end); at += 2) {
      const Journal::Entry noted{log_[at], 0};
      if (noted.size() == Journal::Entry::freed) lp.state.rank().release(noted.address());
    }
  }

  void retire(Entry& entry) { log_.free_until(entry.saved.end); }

  std::uint64_t held_bytes() const { return log_.held_bytes(); }
  std::uint64_t outside_bytes() const { return log_.written_bytes(); }
  std::uint64_t saved_bytes(std::uint64_t) const { return outside_bytes(); }
  std::size_t outside_bytes_per_event(std::uint64_t processed) const {
    return outside_bytes() / std::max<std::uint64_t>(1, processed);
  }

  /// Nothing has run yet, so this allows each event a few stores.
  static Expected expected() { return {.per_event = 128}; }

 private:
  WordLog log_;
};

}  // namespace tw::ross
