// The program that scripts/fuzz_rcc.py builds for each batch of random handlers. It prints a line
// for each handler: 0 if it is exact, and then 1 if it may fall back to a copy.
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

// clang-format off
#include "tangled.hpp"
#include "tangled.rcc.hpp"
// clang-format on
#include "tests/rcc/round_trip.hpp"

int main() {
  subject::for_each_of<TANGLED_MODELS>([](const auto& handlers) {
    if (fork() == 0) {  // a mistake may crash, or never end
      alarm(20);
      std::_Exit(subject::round_trip(handlers, 3, 20).empty() ? 0 : 1);
    }
    int status = 0;
    wait(&status);
    std::printf("%d %d\n", status, handlers.may_fall_back);
  });
}
