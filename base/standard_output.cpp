#include "base/standard_output.hpp"

#include <cstdio>
#include <iostream>
#include <optional>

#include "base/errors.hpp"

namespace tw {
namespace {

std::optional<Descriptor> reserved_stdout;

void flush_stdout() {
  std::cout.flush();
  std::fflush(stdout);
}

[[noreturn]] void fail_stdout(const std::system_error& error) {
  throw RunError("cannot write to standard output: " + error.code().message());
}

/// Returns what standard output was.
Descriptor send_stdout_to(int number) try {
  flush_stdout();
  Descriptor before(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
  dup2(number, STDOUT_FILENO);
  return before;
} catch (const std::system_error& error) {
  fail_stdout(error);
}

}  // namespace

void write_to_stdout(std::string_view content) try {
  flush_stdout();
  write_all(reserved_stdout ? reserved_stdout->number() : STDOUT_FILENO, content);
} catch (const std::system_error& error) {
  fail_stdout(error);
}

void reserve_stdout() { reserved_stdout.emplace(send_stdout_to(STDERR_FILENO)); }

Muted::Muted() : before_(send_stdout_to(Descriptor("/dev/null", O_WRONLY).number())) {}

Muted::~Muted() {
  flush_stdout();
  dup2(before_.number(), STDOUT_FILENO);
}

}  // namespace tw
