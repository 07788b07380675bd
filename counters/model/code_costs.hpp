#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "counters/model/hook_calls.hpp"
#include "counters/model/machine.hpp"
#include "sim/module/module_file.hpp"
#include "sim/module/tracer.hpp"

namespace tw {

/// A basic block of a traced module: the code from one call of the hook for blocks to the next.
struct CodeBlock {
  std::uint64_t address;  // within the module, to which that call returns
  double instructions;    // that it would have with no hooks, as its length suggests
  unsigned library_calls;
};

/// In the order of their addresses. Empty on a CPU other than x86-64 and arm64.
std::vector<CodeBlock> blocks_of(const ModuleFile& traced, std::span<const DirectCall> calls);

/// The tables from which a traced module adds up its work on a machine.
class CodeCosts {
 public:
  /// The module is loaded at `base`. It may call the traced build of a ROSS `program`.
  CodeCosts(const ModuleFile& traced, std::span<const DirectCall> calls, std::uintptr_t base,
            const Core& core, const ModuleFile* program = nullptr);
  CodeCosts(const CodeCosts&) = delete;
  CodeCosts& operator=(const CodeCosts&) = delete;

  const WorkCosts& costs() const { return costs_; }

 private:
  std::vector<WorkCosts::Block> blocks_;
  std::vector<WorkCosts::Successor> successors_;
  WorkCosts costs_{};
};

}  // namespace tw
