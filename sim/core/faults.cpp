#include "sim/core/faults.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "base/errors.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

std::string take_bad_send(Outbox& outbox) {
  using detail::BadSend;
  const BadSend send = *std::exchange(outbox.bad_send, std::nullopt);
  outbox.needs_care = outbox.rules.extra_work != 0;
  if (send.cause == BadSend::delay) {
    return "sent an event with delay " + number_text(send.delay_asked) +
           "; a delay must be 0 or more";
  }
  if (send.cause == BadSend::target) {
    return "sent an event to LP " + std::to_string(send.target_asked) + "; the LPs are 0 to " +
           std::to_string(outbox.rules.lps - 1);
  }
  if (send.cause == BadSend::not_own) {
    return "cancelled an event that it did not send to itself; send the other LP a message, and "
           "let it ignore the event";
  }
  if (send.cause == BadSend::no_retractor) {
    return "cancelled an event, which the classic kernel and modes stream, prc and lookback cannot "
           "do; use the tuned kernel, in another mode";
  }
  if (send.delay_asked != 0) {
    return "extended a chain of events at one time past " +
           std::to_string(outbox.rules.depth_limit) + ", since its delay of " +
           number_text(send.delay_asked) +
           " was lost to rounding; use longer delays, or start the clock nearer to 0";
  }
  return "extended a chain of zero delays past " + std::to_string(outbox.rules.depth_limit) +
         " events; let time advance, or raise --zero-delay-limit if the chain does end";
}

}  // namespace

std::string exception_text() {
  try {
    throw;
  } catch (const OutOfMachineMemory&) {
    throw;
  } catch (const HandlerError& error) {
    return error.what();
  } catch (const std::exception& error) {
    return std::string("threw an exception: ") + error.what();
  } catch (...) {
    return "threw an exception that is not a std::exception";
  }
}

std::string place_text(LpId lp, const Key& key) {
  return "LP " + std::to_string(lp) + " at time " + number_text(key.time);
}

void Faults::finish_call(Activity& activity, Outbox& outbox, LpId lp, const EventHeader* event) {
  if (outbox.bad_send) return add(lp, key_of_call(lp, event), false, take_bad_send(outbox));
  if (event == nullptr) return;
  activity.begin({Activity::Handler::forward, lp, 0}, Phase::handler, event);
  outbox.do_extra_work();
  activity.enter(Phase::pending);
}

void Faults::add_early_send(LpId lp, const Key& key, const EventHeader& sent, double least_delay) {
  add(lp, key, false,
      "sent LP " + std::to_string(sent.target) + " an event with delay " +
          number_text(sent.key.time - key.time) + ", under the least delay of " +
          number_text(least_delay) +
          "; lower --least-delay or the model's least_delay(), or use a mode that rolls back");
}

void Faults::add_exception(Outbox& outbox, LpId lp, const Key& key) {
  const std::string what = exception_text();
  add(lp, key, true, outbox.bad_send ? take_bad_send(outbox) : what);
}

void Faults::add(LpId lp, const Key& key, bool threw, const std::string& what) {
  const auto place = std::find_if(faults_.begin(), faults_.end(),
                                  [&](const Fault& other) { return other.key < key; });
  faults_.insert(place, {key, lp, threw, place_text(lp, key) + " " + what});
  any_ = true;
}

bool Faults::withdraw(LpId lp, const Key& key) {
  const auto found = std::find_if(faults_.begin(), faults_.end(), [&](const Fault& fault) {
    return fault.key == key && fault.lp == lp;
  });
  if (found == faults_.end()) return false;
  const bool threw = found->threw;
  faults_.erase(found);
  any_ = !faults_.empty();
  return threw;
}

void fail_commit(LpId lp, const Key& key) {
  throw RunError("the commit handler of " + place_text(lp, key) + " " + exception_text());
}

void fail_memory_limit(std::uint64_t pending_bytes, std::uint64_t limit, double time,
                       bool with_containers) {
  const std::string what = with_containers ? "and the LPs' containers " : "";
  throw OverMemoryLimit("the pending events " + what + "alone need at least " +
                        bytes_text(static_cast<double>(pending_bytes)) + " at time " +
                        number_text(time) + ", over the memory limit of " +
                        bytes_text(static_cast<double>(limit)));
}

}  // namespace tw
