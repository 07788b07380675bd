// How the file that includes this is being compiled.
#pragma once

#define TW_TEXT(number) #number
#define TW_VERSION_TEXT(major, minor, patch) TW_TEXT(major) "." TW_TEXT(minor) "." TW_TEXT(patch)

namespace tw::compiled {

#ifdef __clang__
constexpr const char* by =
    "Clang " TW_VERSION_TEXT(__clang_major__, __clang_minor__, __clang_patchlevel__);
#else
constexpr const char* by = "GNU " TW_VERSION_TEXT(__GNUC__, __GNUC_MINOR__, __GNUC_PATCHLEVEL__);
#endif

#ifdef __OPTIMIZE__
constexpr bool is_optimised = true;
#else
constexpr bool is_optimised = false;
#endif

#ifdef TWSTUDY_TRACING
constexpr bool is_traced = true;
#else
constexpr bool is_traced = false;
#endif

}  // namespace tw::compiled
