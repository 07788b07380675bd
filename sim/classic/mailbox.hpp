#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <utility>

#include "sim/classic/buffer_inbox.hpp"
#include "sim/core/mailbox.hpp"

namespace tw::classic {

/// Sends copies, as the tuned kernel does, unless it is told to pass the buffers themselves. Then
/// an anti-message is the address of its event, and nothing waits to be published.
template <class Message>
class Mailbox : public tw::Mailbox<Message> {
  using Copies = tw::Mailbox<Message>;

 public:
  using Copies::Copies;
  using Copies::send;

  void pass_buffers(std::span<BufferInbox> inboxes, PeId self) {
    inboxes_ = inboxes;
    own_ = &inboxes[self];
  }

  /// Null if mail is copied.
  BufferInbox* buffer_inbox() const { return own_; }

  AntiMessage pass(PeId to, EventHeader* event) {
    floor_ = std::min(floor_, event->key);
    inboxes_[to].deliver(event, false);
    return {to, std::bit_cast<std::uintptr_t>(event) / alignof(EventHeader)};
  }

  [[gnu::noinline]] void send(AntiMessage anti, const Key& cause) {
    if (own_ == nullptr) return Copies::send(anti, cause);
    floor_ = std::min(floor_, cause);
    inboxes_[anti.pe()].deliver(std::bit_cast<EventHeader*>(anti.number() * alignof(EventHeader)),
                                true);
  }

  [[gnu::noinline]] Key publish() {
    return own_ == nullptr ? Copies::publish() : std::exchange(floor_, Key::never());
  }
  bool has_mail() const { return own_ == nullptr ? Copies::has_mail() : !own_->is_empty(); }

 private:
  std::span<BufferInbox> inboxes_;
  BufferInbox* own_ = nullptr;
  Key floor_ = Key::never();
};

}  // namespace tw::classic
