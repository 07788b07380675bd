// What a process has for itself, and a rank must therefore have anew or do without.
#include <dlfcn.h>

#include <array>
#include <vector>

#include "ross/runtime/runtime.hpp"

namespace tw::ross {

void* libc_function(const char* name) { return dlsym(RTLD_DEFAULT, name); }

namespace {

struct ExitHandler {
  void (*run)(void*);
  void* argument;
  ExitHandler* earlier;
};

ExitHandler* exit_handlers = nullptr;

struct {
  random_data data;
  std::array<char, 128> table;
} state_of_rand;
drand48_data state_of_drand48;

random_data* seeded_rand() {
  auto& [data, table] = state_of_rand;
  if (data.state == nullptr) initstate_r(1, table.data(), table.size(), &data);
  return &data;
}

template <class Value>
Value drawn(auto draw, auto* state) {
  Value value = 0;
  draw(state, &value);
  return value;
}

}  // namespace

void run_exit_handlers() {
  while (const ExitHandler* const last = exit_handlers) {
    exit_handlers = last->earlier;
    last->run(last->argument);
  }
}

TW_REPLACE(int, __cxa_atexit, (void (*run)(void*), void* argument, void*)) {
  exit_handlers = new ExitHandler{run, argument, exit_handlers};
  return 0;
}

/// Such a variable lies in the memory of a thread that may outlive the rank, and is left as it is.
TW_REPLACE(int, __cxa_thread_atexit, (void (*)(void*), void*, void*)) { return 0; }

TW_REPLACE(void, exit, (int status)) { rank->exit(status); }
TW_REPLACE(void, _exit, (int status)) { rank->exit(status); }
TW_REPLACE(void, _Exit, (int status)) { rank->exit(status); }
TW_REPLACE(void, quick_exit, (int status)) { rank->exit(status); }
TW_REPLACE(void, abort, ()) { fail("called abort()"); }

TW_REPLACE(void, __assert_fail, (const char* claim, const char* file, unsigned line, const char*)) {
  fail(text_of("failed the assertion `%s` at %s:%u", claim, file, line));
}

TW_REPLACE(void, srandom, (unsigned seed)) { srandom_r(seed, seeded_rand()); }
TW_REPLACE(void, srand, (unsigned seed)) { srandom_r(seed, seeded_rand()); }
TW_REPLACE(long, random, ()) { return drawn<int32_t>(random_r, seeded_rand()); }
TW_REPLACE(int, rand, ()) { return drawn<int32_t>(random_r, seeded_rand()); }
TW_REPLACE(void, srand48, (long seed)) { srand48_r(seed, &state_of_drand48); }
TW_REPLACE(double, drand48, ()) { return drawn<double>(drand48_r, &state_of_drand48); }
TW_REPLACE(long, lrand48, ()) { return drawn<long>(lrand48_r, &state_of_drand48); }
TW_REPLACE(long, mrand48, ()) { return drawn<long>(mrand48_r, &state_of_drand48); }

TW_REPLACE(int, chdir, (const char*)) { twstudy_refuse("chdir", "would move all ranks"); }
TW_REPLACE(pid_t, fork, ()) { twstudy_refuse("fork", "would copy all ranks"); }
TW_REPLACE(int, pthread_create, (void*, const void*, void*, void*)) {
  twstudy_refuse("pthread_create", "would give a rank a second thread");
}

}  // namespace tw::ross
