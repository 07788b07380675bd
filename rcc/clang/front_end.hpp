// The only part of rcc that knows Clang. This header shows none of it.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

/// A program for each TWSTUDY_MODEL in a C++ file. `flags` are the compiler's, such as -I and -D.
/// Without `handlers` it describes only the states. Throws Refusal, or InputError once Clang has
/// printed why the file does not compile.
std::deque<Program> read_cpp(const std::string& file, const std::vector<std::string>& flags,
                             bool handlers);

/// The headers that come with Clang itself, such as stddef.h.
std::string own_headers();

}  // namespace tw::rcc
