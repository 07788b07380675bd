// From Janus to C++. Each step throws Refusal.
#pragma once

#include <string>
#include <string_view>

#include "rcc/janus/tree.hpp"

namespace tw::janus {

inline constexpr std::size_t most_source_bytes = 1 << 20;

/// `source` is UTF-8, with \n between lines. The program refers to the name in `file`.
Program parse(std::string_view file, std::string_view source);

/// Resolves the calls, and refuses what could not run backwards.
void check(Program& program);

/// A header with each procedure and its inverse.
std::string print(const Program& program, bool with_checks);

inline std::string translate(std::string_view file, std::string_view source, bool with_checks) {
  Program program = parse(file, source);
  check(program);
  return print(program, with_checks);
}

}  // namespace tw::janus
