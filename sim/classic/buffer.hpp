// A buffer holds one event for all its life: its Links, the event, and room for a copy of the
// state. The kernel knows a buffer by the address of its event.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "sim/core/simulation.hpp"
#include "sim/core/types.hpp"

namespace tw::classic {

struct Links {
  EventHeader* next;  // these two in a bucket of the LinkedCalendar
  EventHeader* previous;
  std::array<std::uintptr_t, 2>
      in_mail;  // what follows the event, and what follows its anti-message

  static Links& of(EventHeader* event) { return reinterpret_cast<Links*>(event)[-1]; }
};

struct BufferLayout {
  /// A buffer that passes between PEs has whole lines, so that two PEs never write one. Else the
  /// modes with small buffers would suffer false sharing, and css would not.
  BufferLayout(const Switches& switches, std::size_t event_and_room)
      : lead(switches.mail != Switches::Mail::copy || switches.pending == Switches::Pending::linked
                 ? sizeof(Links)
                 : 0),
        bytes(round_up(lead + event_and_room,
                       switches.mail != Switches::Mail::copy ? shared_alignment : 8)) {}

  std::size_t lead;  // before the event
  std::size_t bytes;
};

/// The buffers of all PEs together, or `unlimited`.
inline std::uint64_t pool_size(const Settings& settings, const BufferLayout& layout,
                               std::uint64_t initial_events) {
  const Switches& switches = *settings.classic;
  if (switches.buffers != 0) return switches.buffers;
  if (switches.pool_bytes != 0) return switches.pool_bytes / layout.bytes;
  if (switches.pool == Switches::Pool::lifo && switches.optimism == Switches::Optimism::adaptive)
    return unlimited;
  return 2 * initial_events + 1024ULL * settings.pes;
}

}  // namespace tw::classic
