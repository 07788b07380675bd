#pragma once

#include <string>
#include <vector>

#include "ross/check/watch.hpp"
#include "ross/values/roots.hpp"

namespace tw::ross {

/// The memory at one moment of an event's round trip, with what the event has sent by then.
struct Moment {
  struct Sent {
    tw_lpid to;
    double time;
    double priority;
    std::vector<std::byte> message;

    friend bool operator==(const Sent&, const Sent&) = default;
  };

  Changes changes;  // since before the event
  std::vector<Sent> sends{};
};

/// How what has been `found` for an event of `lp`, which is the present, differs in value from what
/// is `expected`. Such as "in the state, stock[3] is 5 and should be 4". Empty if it does not.
std::string difference(Roots& roots, const tw_lp& lp, const Moment& found, const Moment& expected);

/// Such as "stock[3], on the heap", or "the variable orders". `lp` is where to look first.
std::string place_of(Roots& roots, const tw_lp& lp, const Change& change);

}  // namespace tw::ross
