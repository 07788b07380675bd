#include "counters/model/code_costs.hpp"

#include <algorithm>
#include <bit>

#include "counters/model/time_parts.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw {
namespace {

// Exact on arm64, and about the mean of compiled code on x86-64.
constexpr double instruction_bytes = 4;

// A hook adds its argument and its call, and a register must be saved and restored around it.
constexpr double instructions_per_hook = 4;

// For a block that was not found in the file.
constexpr double usual_instructions = 6;

WorkCosts::Block costs_of(const CodeBlock& block, const Core& core) {
  const auto ticks = [&](double more) {
    const double cycles = block.instructions * core.instruction_cycles +
                          block.library_calls * core.library_call_cycles + more;
    return static_cast<std::uint16_t>(std::min<Ticks>(ticks_of(cycles), UINT16_MAX));
  };
  return {ticks(0), ticks(core.wrong_branch_cycles),
          static_cast<std::uint16_t>(detail::split_mix(block.address))};
}

}  // namespace

std::vector<CodeBlock> blocks_of(const ModuleFile& traced, std::span<const DirectCall> calls) {
  const ModuleFile::Section code = traced.section(".text");
  const ModuleFile::Section block_hook = traced.section(TWSTUDY_BLOCK_HOOK_SECTION);
  const ModuleFile::Section hooks = traced.section(TWSTUDY_HOOKS_SECTION);
  const ModuleFile::Section stand_ins = traced.section(TWSTUDY_STAND_INS_SECTION);
  const std::array libraries{traced.section(".plt"), traced.section(".plt.sec")};
  std::vector<CodeBlock> blocks;
  unsigned hook_calls = 0;
  const auto end_block_at = [&](std::uint64_t end) {
    if (blocks.empty()) return;
    const auto bytes = static_cast<double>(end - std::min(end, blocks.back().address));
    blocks.back().instructions = std::max<double>(
        hook_calls, bytes / instruction_bytes - instructions_per_hook * hook_calls);
  };
  for (const DirectCall& call : calls) {
    if (block_hook.holds(call.target)) {
      end_block_at(call.address);
      blocks.push_back({call.returns_to, 0, 0});
      hook_calls = 0;
    } else if (hooks.holds(call.target) || stand_ins.holds(call.target)) {
      ++hook_calls;
    } else if (!blocks.empty() &&
               (libraries[0].holds(call.target) || libraries[1].holds(call.target))) {
      ++blocks.back().library_calls;
    }
  }
  end_block_at(code.address + code.bytes.size());
  return blocks;
}

CodeCosts::CodeCosts(const ModuleFile& traced, std::span<const DirectCall> calls,
                     std::uintptr_t base, const Core& core, const ModuleFile* program)
    : successors_(1 << 16) {
  const ModuleFile::Section own = traced.section(".text");
  const ModuleFile::Section other =
      program != nullptr ? program->section(".text") : ModuleFile::Section{};
  blocks_.resize(std::bit_ceil((own.bytes.size() + other.bytes.size()) / 4 + 2),
                 costs_of({0, usual_instructions, 0}, core));
  costs_ = {blocks_.data(),
            blocks_.size() - 1,
            successors_.data(),
            ticks_of(core.atomic_cycles),
            ticks_of(1024 / core.copy_bytes_per_cycle),
            base + own.address + own.bytes.size() - other.address};
  for (const CodeBlock& block : blocks_of(traced, calls))
    blocks_[costs_.index_of(base + block.address)] = costs_of(block, core);
  if (program == nullptr) return;
  for (const CodeBlock& block : blocks_of(*program, calls_in(*program)))
    blocks_[costs_.index_of(costs_.program_base + block.address)] = costs_of(block, core);
}

}  // namespace tw
