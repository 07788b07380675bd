#include "counters/model/hook_calls.hpp"

#define CAPSTONE_AARCH64_COMPAT_HEADER
#include <capstone.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <string_view>
#include <utility>

#include "sim/module/tracer.hpp"

namespace tw {
namespace {

/// One instruction that does nothing, and is as long as a call.
#ifdef __aarch64__
constexpr std::string_view no_operation{"\x1f\x20\x03\xd5", 4};
#else
constexpr std::string_view no_operation{"\x0f\x1f\x44\x00\x00", 5};
#endif

}  // namespace

std::vector<DirectCall> calls_in(const ModuleFile& traced) {
  const ModuleFile::Section code = traced.section(".text");
  csh decoder = 0;
#if defined(__x86_64__)
  cs_open(CS_ARCH_X86, CS_MODE_64, &decoder);
#elif defined(__aarch64__)
  cs_open(CS_ARCH_ARM64, CS_MODE_ARM, &decoder);
#endif
  if (decoder == 0) return {};
  cs_option(decoder, CS_OPT_DETAIL, CS_OPT_ON);
  cs_option(decoder, CS_OPT_SKIPDATA, CS_OPT_ON);  // the CPU may be newer than the decoder
  std::vector<DirectCall> calls;
  cs_insn* const found = cs_malloc(decoder);
  const auto* next = reinterpret_cast<const std::uint8_t*>(code.bytes.data());
  std::size_t left = code.bytes.size();
  for (std::uint64_t end = code.address; cs_disasm_iter(decoder, &next, &left, &end, found);) {
#ifdef __aarch64__
    const auto& operand = found->detail->arm64.operands[0];
    if (found->id != ARM64_INS_BL) continue;
#else
    const auto& operand = found->detail->x86.operands[0];
    if (found->id != X86_INS_CALL || operand.type != X86_OP_IMM) continue;
#endif
    calls.push_back({found->address, end, static_cast<std::uint64_t>(operand.imm)});
  }
  cs_free(found, 1);
  cs_close(&decoder);
  return calls;
}

HookSwitch::HookSwitch(const ModuleFile& traced, std::vector<DirectCall> calls, std::uintptr_t base)
    : code_(traced.section(".text")), base_(base), calls_(std::move(calls)) {
  const ModuleFile::Section block_hook = traced.section(TWSTUDY_BLOCK_HOOK_SECTION);
  const ModuleFile::Section hooks = traced.section(TWSTUDY_HOOKS_SECTION);
  std::erase_if(calls_, [&](const DirectCall& call) {
    return !(block_hook.holds(call.target) || hooks.holds(call.target)) ||
           call.returns_to - call.address != no_operation.size();
  });
}

void HookSwitch::turn(bool on) {
  if (on == is_on_) return;
  const auto loaded = [&](std::uint64_t address) { return std::bit_cast<char*>(base_ + address); };
  char* const first_page = loaded(code_.address - code_.address % getpagesize());
  char* const end = loaded(code_.address + code_.bytes.size());
  // It stays writable while the calls are out, so that nothing can keep them from going back.
  if (!on && mprotect(first_page, end - first_page, PROT_READ | PROT_WRITE | PROT_EXEC) != 0)
    return;
  for (const DirectCall& call : calls_) {
    const std::string_view own =
        code_.bytes.substr(call.address - code_.address, no_operation.size());
    std::ranges::copy(on ? own : no_operation, loaded(call.address));
  }
  __builtin___clear_cache(first_page, end);
  if (on) mprotect(first_page, end - first_page, PROT_READ | PROT_EXEC);
  is_on_ = on;
}

}  // namespace tw
