// What a module says of itself, in sections that can be read without loading it. One file of each
// module includes this.
#pragma once

#include "sim/module/stamp.hpp"

namespace tw {

[[gnu::used, gnu::section(TWSTUDY_STAMP_SECTION)]] constexpr char module_stamp[] =
    TWSTUDY_FULL_STAMP;
[[gnu::used, gnu::section(TWSTUDY_RUNTIME_SECTION)]] constexpr char module_runtime[] =
    TWSTUDY_RUNTIME;

/// Only twstudy reads these, so a linker with --gc-sections, as conda has it, would drop them.
static inline void keep_marks(const void* other = nullptr) {
  asm volatile("" : : "r"(other), "r"(module_stamp), "r"(module_runtime));
}

}  // namespace tw
