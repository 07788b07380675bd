#pragma once

#include <cstdint>
#include <new>
#include <span>

#include "twstudy/detail/event.hpp"
#include "twstudy/detail/outbox.hpp"
#include "twstudy/random.hpp"

namespace tw {

namespace detail {
template <class Message>
class Invocation;
}

/// A handler's view of the simulation. It is the same type in every mode.
template <class Message>
class Context {
 public:
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  LpId id() const { return id_; }
  double now() const { return now_; }

  /// The start of this LP's random stream. `init` stores it in the LP's state.
  Clcg4 stream() const { return {id_, outbox_.rules.seed}; }

  /// Schedules `message` for LP `to` at now() + delay. A negative or NaN delay or an unknown LP
  /// sends nothing, and ends the run if this event commits.
  [[gnu::always_inline]] void send(LpId to, double delay, const Message& message) {
    using detail::BadSend;
    const std::uint64_t count = sends_++;
    if (!(delay >= 0)) [[unlikely]] {
      return outbox_.refuse(BadSend::delay, delay, to);
    }
    if (to >= outbox_.rules.lps) [[unlikely]] {
      return outbox_.refuse(BadSend::target, delay, to);
    }
    const double time = now_ + delay;
    if (time >= outbox_.rules.end) return;
    std::uint64_t origin = id_;
    if (time == now_) {
      if (depth_ >= outbox_.rules.depth_limit) [[unlikely]] {
        return outbox_.refuse(BadSend::depth, delay, to);
      }
      origin |= std::uint64_t{depth_ + 1} << 32;
    }
    if (used_ == outbox_.sent.size()) [[unlikely]] {
      outbox_.grow();
    }
    auto* event = new (outbox_.events.allocate()) detail::Event<Message>;
    event->key = {time, origin, count};
    event->target = to;
    event->message = message;
    outbox_.sent[used_++] = event;
  }

 private:
  friend class detail::Invocation<Message>;

  Context(detail::Outbox& outbox, LpId id, const detail::Key& cause, std::uint64_t sends)
      : outbox_(outbox), now_(cause.time), sends_(sends), id_(id), depth_(cause.depth()) {}

  detail::Outbox& outbox_;
  double now_;
  std::uint64_t sends_;
  std::size_t used_ = 0;
  LpId id_;
  std::uint32_t depth_;
};

namespace detail {

/// The engine's side of one call of a handler.
template <class Message>
class Invocation {
 public:
  Invocation(Outbox& outbox, LpId id, const Key& cause, std::uint64_t sends)
      : context(outbox, id, cause, sends) {}

  /// The LP's count of sends, with those that fall after the end time.
  std::uint64_t sends() const { return context.sends_; }
  std::span<EventHeader* const> sent() const {
    return {context.outbox_.sent.data(), context.used_};
  }

  Context<Message> context;
};

}  // namespace detail
}  // namespace tw
