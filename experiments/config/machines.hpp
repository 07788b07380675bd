// The machines that the cache model can be: this one, one that ships, or a user's file.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "counters/model/machine.hpp"
#include "sim/placement/topology.hpp"

namespace tw {

struct NamedMachine {
  std::string name;                  // host, one that ships, or a file as it was given
  std::optional<Machine> described;  // unless it is the host
};

/// Whether `text` is host or the name of a machine that ships. Those come before files.
bool is_machine_name(std::string_view text);

/// Throws InputError.
NamedMachine find_machine(const std::string& text);

Machine host_machine(const Topology& topology, unsigned cpu);

}  // namespace tw
