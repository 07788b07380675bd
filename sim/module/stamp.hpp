// A module holds the kernel and passes C++ objects, so only its own version of twstudy may load it.
// It says which in a text that can be found without loading it. The build defines TWSTUDY_STAMP.
#pragma once

#include <version>

#if defined(_LIBCPP_VERSION)
#define TWSTUDY_LIBRARY "libc++"
#elif defined(_GLIBCXX_DEBUG) || !_GLIBCXX_USE_CXX11_ABI
#define TWSTUDY_LIBRARY "libstdc++ with another ABI"
#else
#define TWSTUDY_LIBRARY "libstdc++"
#endif

#define TWSTUDY_STAMP_PREFIX "twstudy module, for "
#define TWSTUDY_FULL_STAMP TWSTUDY_STAMP " with " TWSTUDY_LIBRARY
