#pragma once

#include <compare>
#include <cstdint>
#include <memory_resource>
#include <optional>
#include <vector>

#include "twstudy/detail/event.hpp"
#include "twstudy/detail/pool.hpp"

namespace tw::detail {

/// What a run allows a handler to send, and adds to it.
struct SendRules {
  double end = 0;
  LpId lps = 0;
  std::uint32_t depth_limit = 0;
  std::uint64_t seed = 0;
  std::size_t tail_bytes = 0;    // of each message
  std::uint32_t extra_work = 0;  // steps of arithmetic, after each run of the forward handler
};

struct BadSend {
  enum Cause { delay, target, depth, not_own, no_retractor } cause;
  double delay_asked;
  LpId target_asked;
};

/// The sends whose delay was positive, but too small to change the time.
struct LostDelays {
  std::uint64_t count = 0;
  double time = 0;  // these three are of the earliest
  LpId lp = 0;
  double delay = 0;

  LostDelays& operator+=(const LostDelays& other) {
    const std::uint64_t sum = count + other.count;
    if (other.count != 0 && (count == 0 || other.time < time)) *this = other;
    count = sum;
    return *this;
  }
};

/// An event that an LP sent to itself, and has called `cancel` for.
struct Retracted {
  double time;
  LpId lp;
  std::uint32_t count;  // the low half of its key's

  static Retracted of(const Key& key) {
    return {key.time, static_cast<LpId>(key.origin), static_cast<std::uint32_t>(key.count)};
  }

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison's own 0
  friend auto operator<=>(const Retracted&, const Retracted&) = default;
};

class Retractor {
 public:
  /// The event is not earlier than the one in hand, but it may have run, or have been retracted.
  virtual void retract(const Retracted& event) = 0;

 protected:
  ~Retractor() = default;
};

/// Where a Context leaves a handler's sends, for the kernel to route when the handler returns.
struct Outbox {
  Outbox(std::pmr::memory_resource& memory, std::size_t event_bytes, const SendRules& send_rules)
      : events(memory, event_bytes), rules(send_rules), sent(8, &memory) {}

  /// Returns the first place that it adds to `sent`.
  [[gnu::noinline, gnu::cold]] EventHeader** grow() {
    sent.resize(2 * sent.size());
    return &sent[sent.size() / 2];
  }

  /// Notes the first bad send. It does not throw, so the handler completes and can be reversed.
  [[gnu::noinline, gnu::cold]] void refuse(BadSend::Cause cause, double delay, LpId target) {
    if (!bad_send) bad_send = BadSend{cause, delay, target};
    needs_care = true;
  }

  /// Each step is a multiplication and an addition that wait for the step before.
  void do_extra_work() {
    std::uint64_t value = worked;
    for (std::uint32_t step = 0; step < rules.extra_work; ++step) {
      value = value * 6364136223846793005 + step;
      asm volatile("" : "+r"(value));
    }
    worked = value;
  }

  [[gnu::noinline, gnu::cold]] void lose(double time, LpId lp, double delay) {
    lost_delays += {1, time, lp, delay};
  }

  Pool events;
  SendRules rules;
  std::pmr::vector<EventHeader*> sent;      // the Context knows how many are in use
  bool needs_care = rules.extra_work != 0;  // one test, for all that is rare after a call
  std::optional<BadSend> bad_send;
  std::uint64_t worked = 0;
  LostDelays lost_delays;
  Retractor* retractor = nullptr;
};

}  // namespace tw::detail
