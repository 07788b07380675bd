#include "base/standard_output.hpp"

#include <cstdio>
#include <iostream>

#include "base/errors.hpp"

namespace tw {
namespace {

void flush_stdout() {
  std::cout.flush();
  std::fflush(stdout);
}

[[noreturn]] void fail_stdout(const std::system_error& error) {
  throw RunError("cannot write to standard output: " + error.code().message());
}

}  // namespace

void write_to_stdout(std::string_view content) try {
  flush_stdout();
  write_all(STDOUT_FILENO, content);
} catch (const std::system_error& error) {
  fail_stdout(error);
}

Diverted::Diverted(int to) try : before_(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)) {
  flush_stdout();
  dup2(to, STDOUT_FILENO);
} catch (const std::system_error& error) {
  fail_stdout(error);
}

Diverted::~Diverted() {
  flush_stdout();
  dup2(before_.number(), STDOUT_FILENO);
}

}  // namespace tw
