#include "experiments/verify/round_trips.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "experiments/verify/agenda.hpp"
#include "experiments/verify/difference.hpp"
#include "experiments/verify/hidden_state.hpp"
#include "experiments/verify/program_trips.hpp"
#include "sim/drivers/watchdog.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

constexpr const char* writes_outside = "the handler writes outside its state, to ";
constexpr const char* hidden_remedy = "keep all that a handler changes or depends on in State";

/// For a handler that has no hidden state, and yet is not undone.
const char* undo_remedy(const ModeInfo& mode, const ModelInfo& model) {
  if (mode.copies()) return "a copy of State must have the same value, and share nothing with it";
  if (!mode.is_generated()) {
    return "reverse must undo each draw and restore each field; what it cannot work out exactly "
           "must be kept in Trail";
  }
  return model.rcc_trusts_it
             ? "check each TW_UNDONE_BY of the model. If those are right, the fault is rcc's; use "
               "--mode pss, and report it"
             : "this is a fault of twstudy's rcc, and not of the model; use --mode pss, and report "
               "it";
}

/// So that bytes which a handler leaves to chance differ between two calls.
[[gnu::noinline]] void litter_stack(std::uint64_t number) {
  std::array<std::byte, 4096> locals;
  locals.fill(static_cast<std::byte>(number | 1));
  asm volatile("" : : "r"(locals.data()) : "memory");
}

Settings for_probe(const RoundTripSetup& setup) {
  Settings settings = setup.settings;
  settings.mode = mode_info(settings.mode).probed_as();
  settings.state_bytes = setup.config.needs.state_bytes;
  settings.guarded = setup.has_stragglers;
  return settings;
}

class Checker {
 public:
  explicit Checker(const RoundTripSetup& setup) : setup_(setup) {}

  RoundTrips run() {
    start();
    const Clock::time_point began = Clock::now();
    const auto has_time = [&] {
      stop_if_asked();
      return !setup_.time_limit || checked_ == 0 || Clock::now() - began < *setup_.time_limit;
    };
    for (; agenda_.next() != nullptr && checked_ < setup_.most_events && has_time(); ++checked_) {
      const Agenda::Item next = *agenda_.next();
      checked_ % setup_.stride == 0 ? check(next) : run_unchecked(next);
      agenda_.drop_next();
      schedule(first_, next.event.key.time);
      if (checked_ % 4096 != 0) continue;
      setup_.progress(
          std::max(next.event.key.time / settings_.end,
                   static_cast<double>(checked_) / static_cast<double>(setup_.most_events)));
    }
    if (const std::string place = written_in_model(); !place.empty()) {
      throw UndoFault(fmt::format("mode {} fails at its last event: {}{}; {}", settings_.mode,
                                  writes_outside, place, hidden_remedy));
    }
    const Agenda::Item* next = agenda_.next();
    return {checked_, next != nullptr ? next->event.key.time : settings_.end};
  }

 private:
  PreparedModel prepare() {
    PreparedModel model;
    hidden_.owned().adopt_from([&] { model = factory_.prepare(setup_.config.parameters); });
    return model;
  }

  void stop_if_asked() const {
    if (setup_.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
  }

  void start() {
    const LpId lps = factory_.footprint(model_, settings_).lps;
    for (LpId lp = 0; lp < lps; ++lp) {
      stop_if_asked();
      Sends sends;  // and not `first_`, whose memory would pass for the model's
      hidden_.owned().adopt_from([&] { probe_->init(lp, sends); });
      schedule(sends, 0);
    }
    check_first_states(std::min<LpId>(lps, 16));
    hidden_.owned().note();
  }

  /// An address that a class hides, or a number from the clock, would give each run its own digest.
  void check_first_states(LpId lps) {
    const auto other = factory_.probe(model_, settings_, watchdog_.activity());
    for (LpId lp = 0; lp < lps; ++lp) {
      litter_stack(lp);
      other->init(lp, second_);
      const std::string fault =
          difference(probe_->state_shape(), other->state(lp), probe_->state(lp));
      if (fault.empty()) continue;
      throw UndoFault(fmt::format(
          "when init runs again for LP {}, in the state {}; State must hold no pointer, and init "
          "must depend only on the model and the LP",
          lp, fault));
    }
  }

  void schedule(const Sends& sends, double now) {
    agenda_.add(sends, now);
    if (agenda_.bytes() > settings_.memory_limit / 3)
      throw RunError("the pending events outgrew the memory; make the model smaller");
  }

  void run_unchecked(const Agenda::Item& item) {
    forward(item, first_);
    probe_->commit();
  }

  void check(const Agenda::Item& item) {
    note_state(item, before_);
    if (!forward_first(item)) return undo(item);
    note_state(item, after_);
    undo(item);

    litter_stack(checked_);
    const bool watches = hidden_.affords_watch(checked_);
    watches ? forward_watched(item) : forward(item, second_);
    std::string fault = differs_from(item, after_);
    fault = !fault.empty() ? "in the state " + fault
                           : difference(second_, first_, message_shape_, probe_->message_size());
    if (!fault.empty() && !watches) {
      probe_->undo();
      forward_watched(item);
    }
    require(item, "when it runs again, ", fault, hidden_remedy);
    probe_->commit();
  }

  /// False for an error that may come from the wrong order, which Time Warp would roll back.
  bool forward_first(const Agenda::Item& item) try {
    forward(item, first_);
    return true;
  } catch (const RunError&) {
    if (!setup_.has_stragglers) throw;
    first_ = {};
    return false;
  }

  void undo(const Agenda::Item& item) {
    const ModeInfo& mode = mode_info(settings_.mode);
    const char* const remedy = undo_remedy(mode, setup_.config.model.info);
    try {
      probe_->undo();
    } catch (const std::exception& error) {
      require(item, "undoing it threw an exception: ", error.what(), remedy);
    }
    const std::string fault = differs_from(item, before_);
    if (fault.empty()) return;
    if (mode.is_generated()) {  // whose code takes all but the State to be constant
      try {
        forward_watched(item);
      } catch (const UndoFault&) {
        throw;
      } catch (const RunError&) {  // from the state that was not restored
      }
    }
    require(item, "once it is undone, in the state ", fault, remedy);
  }

  void forward(const Agenda::Item& item, Sends& sends) {
    probe_->forward(item.event, agenda_.message_of(item).data(), sends);
  }

  void forward_watched(const Agenda::Item& item) {
    hidden_.note_variables();
    forward(item, second_);
    require(item, writes_outside, hidden_.written_variable(), hidden_remedy);
    require(item, writes_outside, written_in_model(), hidden_remedy);
  }

  std::string written_in_model() { return hidden_.written_in_model(probe_->model(), checked_); }

  void note_state(const Agenda::Item& item, std::vector<std::byte>& copy) {
    const Bytes state = probe_->state(item.event.target);
    copy.assign(state.begin(), state.end());
  }

  std::string differs_from(const Agenda::Item& item, Bytes expected) {
    return difference(probe_->state_shape(), probe_->state(item.event.target), expected);
  }

  void require(const Agenda::Item& item, std::string_view what, std::string_view fault,
               const char* remedy) const {
    if (fault.empty()) return;
    const detail::EventHeader& event = item.event;
    throw UndoFault(fmt::format(
        "mode {} fails at event {}, of LP {} at time {}, sent by LP {} with the "
        "message [{}]: {}{}{}; {}",
        settings_.mode, checked_ + 1, event.target, event.key.time,
        static_cast<LpId>(event.key.origin), hex_text(agenda_.message_of(item)),
        setup_.has_stragglers ? "if events run out of order, as they do in Time Warp, then " : "",
        what, fault, remedy));
  }

  const RoundTripSetup& setup_;
  const Settings settings_ = for_probe(setup_);
  const ModelFactory& factory_ = setup_.config.model.module.factory();
  Watchdog watchdog_{Watchdog::order_if(setup_.has_stragglers)};
  HiddenState hidden_{setup_.config.model};
  PreparedModel model_ = prepare();
  std::unique_ptr<Probe> probe_ = factory_.probe(model_, settings_, watchdog_.activity());
  Shape message_shape_ = probe_->message_shape();
  Agenda agenda_{probe_->message_size(), setup_.has_stragglers};
  std::uint64_t checked_ = 0;

  std::vector<std::byte> before_;
  std::vector<std::byte> after_;
  Sends first_;
  Sends second_;
};

}  // namespace

RoundTrips check_round_trips(const RoundTripSetup& setup) {
  return setup.config.program ? check_program(setup) : Checker(setup).run();
}

}  // namespace tw
