// What the files of the runtime share. Each rank has a copy of all their variables.
#pragma once

#include <cstdarg>
#include <string>

#include "ross/include/ross.h"
#include "ross/link/rank.hpp"

namespace tw::ross {

extern Rank* rank;

/// As g_tw_rng_seed was in tw_init. Later changes do not count, as in ROSS.
extern std::array<std::uint32_t, 4> first_seed;

/// `what` is such as "called abort()".
[[noreturn]] inline void fail(std::string_view what) {
  rank->fail(what);
  __builtin_trap();  // a virtual function cannot tell the compiler that it does not return
}

std::string formatted(const char* format, std::va_list arguments);
[[gnu::format(printf, 1, 2)]] std::string text_of(const char* format, ...);

/// The function of that name which the runtime's own hides.
void* libc_function(const char* name);

void open_streams();
void run_exit_handlers();

void open_statistics();
void print_statistics(const Totals& totals);

}  // namespace tw::ross

/// Runs `use`, in which `text` is that of the function's `format` and further arguments.
#define TW_WITH_TEXT(use)                                          \
  std::va_list arguments;                                          \
  va_start(arguments, format);                                     \
  const std::string text = tw::ross::formatted(format, arguments); \
  va_end(arguments);                                               \
  use

/// Defines a function of the C library anew, for this program alone. One that the program defines
/// itself wins.
#define TW_REPLACE(result, name, parameters)                        \
  extern "C" [[gnu::weak]] result own_##name parameters asm(#name); \
  result own_##name parameters

/// Calls the C library's.
#define TW_LIBC(name)                                          \
  ([] {                                                        \
    static void* const found = tw::ross::libc_function(#name); \
    return reinterpret_cast<decltype(&own_##name)>(found);     \
  }())
