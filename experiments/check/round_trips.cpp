#include "experiments/check/round_trips.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <queue>
#include <set>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "experiments/check/difference.hpp"
#include "experiments/check/heap_watch.hpp"
#include "sim/drivers/watchdog.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

using detail::EventHeader;

constexpr const char* writes_outside = "the handler writes outside its state, to ";
constexpr const char* hidden_remedy = "keep all that a handler changes or depends on in State";

/// A copy of memory that must not change.
class Watch {
 public:
  explicit Watch(Bytes watched) : watched_(watched), copy_(watched.size()) {}

  std::size_t size() const { return copy_.size(); }

  // A sanitizer puts guards between a module's variables, and these read across them.
  [[gnu::no_sanitize("address", "undefined")]] void note() {
    const volatile std::byte* from = watched_.data();
    if (changed() != nullptr) {
      for (std::byte& byte : copy_) byte = *from++;
    }
  }

  [[gnu::no_sanitize("address", "undefined")]] const std::byte* changed() const {
    const std::byte* now = watched_.data();
    const std::byte* then = copy_.data();
    const std::size_t size = copy_.size();
    unsigned char differs = 0;
    for (std::size_t i = 0; i < size; ++i)
      differs |= static_cast<unsigned char>(now[i]) ^ static_cast<unsigned char>(then[i]);
    if (differs == 0) return nullptr;
    while (*now == *then++) ++now;
    return now;
  }

 private:
  Bytes watched_;
  std::vector<std::byte> copy_;
};

class Checker {
 public:
  explicit Checker(const RoundTripSetup& setup) : setup_(setup) {
    const ModelFactory& factory = setup.module.factory();
    owned_.adopt_from([&] { model_ = factory.prepare(setup.parameters); });
    probe_ = factory.probe(model_, setup.settings, watchdog_.activity());
    message_shape_ = probe_->message_shape();
    message_size_ = probe_->message_size();
    for (const Bytes part : setup.module.variables()) variables_.emplace_back(part);
  }

  RoundTrips run() {
    const LpId lps = setup_.module.factory().footprint(setup_.parameters, setup_.settings).lps;
    for (LpId lp = 0; lp < lps; ++lp) {
      stop_if_asked();
      Sends sends;  // and not `first_`, whose memory would pass for the model's
      owned_.adopt_from([&] { probe_->init(lp, sends); });
      schedule(sends);
    }
    owned_.note();
    for (; has_next() && checked_ < setup_.most_events; ++checked_) {
      const Pending next = pending_.top();
      pending_.pop();
      check(next.event, Bytes(messages_).subspan(next.message, message_size_));
      free_.push_back(next.message);
      schedule(first_);
      stop_if_asked();
      if (checked_ % 4096 != 0) continue;
      setup_.progress(
          std::max(next.event.key.time / setup_.settings.end,
                   static_cast<double>(checked_) / static_cast<double>(setup_.most_events)));
    }
    if (const std::string place = written_in_model(); !place.empty()) {
      throw RunError(fmt::format("mode {} fails at its last event: {}{}; {}", setup_.settings.mode,
                                 writes_outside, place, hidden_remedy));
    }
    return {checked_, pending_.empty() ? setup_.settings.end : pending_.top().event.key.time};
  }

 private:
  struct Pending {
    EventHeader event;
    std::size_t message;  // a place in `messages_`

    bool operator<(const Pending& other) const { return other.event.key < event.key; }
  };

  void stop_if_asked() const {
    if (setup_.interrupt.load(std::memory_order_relaxed)) throw Interrupted();
  }

  /// Drops the retracted events that come first.
  bool has_next() {
    for (; !pending_.empty(); pending_.pop()) {
      const auto next = detail::Retracted::of(pending_.top().event.key);
      retracted_.erase(retracted_.begin(), retracted_.lower_bound({next.time, 0, 0}));
      if (!retracted_.contains(next)) return true;
      free_.push_back(pending_.top().message);
    }
    return false;
  }

  void schedule(const Sends& sends) {
    retracted_.insert(sends.retracted.begin(), sends.retracted.end());
    for (std::size_t i = 0; i < sends.events.size(); ++i) {
      if (free_.empty()) {
        free_.push_back(messages_.size());
        messages_.resize(messages_.size() + message_size_);
      }
      std::copy_n(sends.messages.data() + i * message_size_, message_size_,
                  messages_.data() + free_.back());
      pending_.push({sends.events[i], free_.back()});
      free_.pop_back();
    }
    if (pending_.size() * (sizeof(Pending) + message_size_) > setup_.settings.memory_limit / 3) {
      throw RunError("the pending events outgrew the memory; make the model smaller");
    }
  }

  void check(const EventHeader& event, Bytes message) {
    const auto require = [&](const char* what, const std::string& fault, const char* remedy) {
      if (fault.empty()) return;
      throw RunError(
          fmt::format("mode {} fails at event {}, of LP {} at time {}, sent by LP {} with the "
                      "message [{}]: {}{}; {}",
                      setup_.settings.mode, checked_ + 1, event.target, event.key.time,
                      static_cast<LpId>(event.key.origin), hex_text(message), what, fault, remedy));
    };
    const auto note_state = [&](std::vector<std::byte>& copy) {
      const Bytes state = probe_->state(event.target);
      copy.assign(state.begin(), state.end());
    };
    const auto differs_from = [&](Bytes expected) {
      return difference(probe_->state_shape(), probe_->state(event.target), expected);
    };
    note_state(before_);
    probe_->forward(event, message.data(), first_);
    note_state(after_);
    undo(require);
    require("once it is undone, in the state ", differs_from(before_), undo_remedy_);

    // On the second call, since a constant may be set up on the first.
    const bool watches = start_watching();
    probe_->forward(event, message.data(), second_);
    require("when it runs again, in the state ", differs_from(after_), hidden_remedy);
    require("when it runs again, ", difference(second_, first_, message_shape_, message_size_),
            hidden_remedy);
    if (watches) require(writes_outside, written_variable(), hidden_remedy);
    if (watches) require(writes_outside, written_in_model(), hidden_remedy);
    probe_->commit();
  }

  template <class Require>
  void undo(Require require) {
    try {
      probe_->undo();
    } catch (const std::exception& error) {
      require("undoing it threw ", std::string("an exception: ") + error.what(), undo_remedy_);
    }
  }

  /// A model with much memory has it watched for fewer events.
  bool start_watching() {
    if (watched_bytes_ > (16 << 10) * checked_ + (1ULL << 30)) return false;
    watched_bytes_ += owned_.cost();
    for (Watch& part : variables_) {
      part.note();
      watched_bytes_ += part.size();
    }
    return true;
  }

  /// That memory must never change, so this also finds a write by an event that was not watched.
  std::string written_in_model() {
    const std::uint64_t unwatched = checked_ - std::exchange(model_unchanged_until_, checked_ + 1);
    const auto change = owned_.change();
    if (!change) return {};
    const std::string place =
        change->block.data() == probe_->model().data()
            ? fmt::format("byte {} of the model itself", change->offset)
            : fmt::format("byte {} of {} that the model allocated", change->offset,
                          counted(change->block.size(), "byte"));
    return unwatched == 0
               ? place
               : fmt::format("{}, here or in the {} before", place, counted(unwatched, "event"));
  }

  std::string written_variable() const {
    for (const Watch& part : variables_) {
      if (part.changed() == nullptr) continue;
      const auto address = reinterpret_cast<std::uintptr_t>(part.changed()) - setup_.module.base();
      return "the variable " + ModuleFile(setup_.file)
                                   .variable_at(address)
                                   .value_or(fmt::format("at {:#x}", address));
    }
    return {};
  }

  const RoundTripSetup& setup_;
  const char* undo_remedy_ =
      mode_info(setup_.settings.mode).undo == ModeInfo::Undo::handwritten
          ? "reverse must undo each draw and restore each field; what it cannot work out "
            "exactly must be kept in Trail"
          : "look for hidden state, or a wrong TW_UNDONE_BY";
  Watchdog watchdog_{Watchdog::Order::sequential};
  HeapWatch owned_;  // the model, and what it allocates before the first event
  std::uint64_t model_unchanged_until_ = 0;  // an event
  PreparedModel model_;
  std::unique_ptr<Probe> probe_;
  Shape message_shape_;
  std::size_t message_size_ = 0;
  std::vector<Watch> variables_;
  std::uint64_t watched_bytes_ = 0;

  std::priority_queue<Pending> pending_;
  std::set<detail::Retracted> retracted_;
  std::vector<std::byte> messages_;
  std::vector<std::size_t> free_;
  std::uint64_t checked_ = 0;

  std::vector<std::byte> before_;
  std::vector<std::byte> after_;
  Sends first_;
  Sends second_;
};

}  // namespace

RoundTrips check_round_trips(const RoundTripSetup& setup) { return Checker(setup).run(); }

}  // namespace tw
