// The only part of rcc that knows Clang. This header shows none of it.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "rcc/tree/tree.hpp"

namespace tw::rcc {

/// A program for each TWSTUDY_MODEL in a C++ file. `flags` are the compiler's, such as -I and -D.
/// Throws Refusal, or InputError once Clang has printed why the file does not compile.
/// With `obstacle`, each handler is left as it is for that reason, or else refused.
std::deque<Program> read_cpp(const std::string& file, const std::vector<std::string>& flags,
                             const std::optional<Refusal>& obstacle = {});

/// Why the `code` that was generated for the file does not compile, if it does not. `flags` must
/// lead to the kernel's headers.
std::optional<Refusal> fault_in(const std::string& code, const std::string& file,
                                std::vector<std::string> flags);

}  // namespace tw::rcc
