// A module holds the kernel and passes C++ objects, so only its own version of twstudy may load it.
// It says which in a section that can be read without loading it. The build defines TWSTUDY_STAMP.
#pragma once

#include <version>

#if defined(_LIBCPP_VERSION)
#define TWSTUDY_LIBRARY "libc++"
#elif defined(_GLIBCXX_DEBUG) || !_GLIBCXX_USE_CXX11_ABI
#define TWSTUDY_LIBRARY "libstdc++ with another ABI"
#else
#define TWSTUDY_LIBRARY "libstdc++"
#endif

#define TWSTUDY_STAMP_SECTION "twstudy_stamp"
#define TWSTUDY_RUNTIME_SECTION "twstudy_runtime"
#define TWSTUDY_FULL_STAMP TWSTUDY_STAMP " with " TWSTUDY_LIBRARY
