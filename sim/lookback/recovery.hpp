#pragma once

#include <cstdint>
#include <map>
#include <memory_resource>
#include <vector>

#include "sim/lookback/history.hpp"

namespace tw::lookback {

/// What LPs tell each other. Notices from one LP to another arrive in the order they were written.
template <class Message>
struct Notice {
  enum class Kind : std::uint8_t {
    event,
    anti,     // withdraws the event, and carries all of it, since its receiver may have freed it
    request,  // to resend what is due from the key's time until `until`
    resent,
    all_resent,
  };

  Key key{};
  double until = 0;
  LpId from = 0;
  std::uint16_t layer = 0;  // of a request: how far it is from the large rollback
  Kind kind = Kind::event;
  [[no_unique_address]] Message message{};
};

/// An LP that needs freed events back: for a rollback past its window, or to answer a request.
///
/// A sender answers with what it has sent and not withdrawn, so the answer reflects just the
/// notices that came before it. The LP's freed inputs are that, less those that came late, and with
/// those that were withdrawn.
template <class M>
struct Recovery {
  using Message = typename M::Message;

  Recovery(std::pmr::memory_resource& memory, double old_horizon)
      : horizon(old_horizon), late(&memory), inputs(&memory), requests(&memory) {}

  double horizon;
  double asked = std::nextafter(horizon, forever);  // the senders were asked back to this time
  double wanted = asked;
  std::size_t answers_owed = 0;
  unsigned layer = 0;
  Key back_to = Key::never();  // where the LP is to roll back to
  bool is_forced = false;      // by ForcedUndoing, so that it is no large rollback

  std::pmr::map<Key, StoredEvent<M>*> late;
  std::pmr::map<Key, Message> inputs;
  std::pmr::vector<Notice<Message>> requests;
};

}  // namespace tw::lookback
