// Where a traced module calls its hooks.
#pragma once

#include <cstdint>
#include <vector>

#include "sim/module/module_file.hpp"

namespace tw {

/// Its addresses are within the module.
struct DirectCall {
  std::uint64_t address;
  std::uint64_t returns_to;
  std::uint64_t target;
};

/// In the order of their addresses. Empty on a CPU other than x86-64 and arm64.
std::vector<DirectCall> calls_in(const ModuleFile& traced);

/// Takes the calls of the hooks that only report out of a loaded module's code, and puts them back.
/// Even calls that return at once take most of its time. Where code may not be written, they stay.
class HookSwitch {
 public:
  /// The module is loaded at `base`. The calls are in at first, and are put back in the end.
  HookSwitch(const ModuleFile& traced, std::vector<DirectCall> calls, std::uintptr_t base);
  HookSwitch(const HookSwitch&) = delete;
  HookSwitch& operator=(const HookSwitch&) = delete;
  ~HookSwitch() { turn(true); }

  /// No thread may be in the module.
  void turn(bool on);

 private:
  ModuleFile::Section code_;
  std::uintptr_t base_;
  std::vector<DirectCall> calls_;
  bool is_on_ = true;
};

}  // namespace tw
