#pragma once

#include <cstdint>
#include <new>
#include <stdexcept>
#include <string>

namespace tw {

/// What the user asked for cannot be run. The message names the cause and the remedy.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The run could not be completed.
struct RunError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Thrown inside a handler. Its text follows the LP and the time, as in "called abort()".
struct HandlerError : RunError {
  using RunError::RunError;
};

/// An event committed although its handler had an error.
struct HandlerFault : RunError {
  HandlerFault(const std::string& what, double when) : RunError(what), time(when) {}

  double time;
};

/// The pending events alone do not fit Settings::memory_limit.
struct OverMemoryLimit : RunError {
  using RunError::RunError;
};

/// The pending events alone need more buffers than the classic kernel's pool has.
struct PoolTooSmall : InputError {
  PoolTooSmall(std::uint64_t pool, std::uint64_t each, std::uint64_t events)
      : InputError("the pending events do not fit the pool; raise --buffers"),
        buffers(pool),
        buffer_bytes(each),
        pending(events) {}

  std::uint64_t buffers;
  std::uint64_t buffer_bytes;
  std::uint64_t pending;
};

/// The engine has used up Settings::machine_memory. Unlike a handler's own std::bad_alloc, no
/// rollback can take it back.
struct OutOfMachineMemory : std::bad_alloc {};

/// A model was built for a newer C++ library than the program has loaded.
struct NeedsLibrary : std::runtime_error {
  using std::runtime_error::runtime_error;  // its file
};

/// A ROSS program has shown its help, which is all that was asked of it.
struct ShowedHelp : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Interrupted : std::runtime_error {
  explicit Interrupted(const char* what = "interrupted; nothing was written")
      : std::runtime_error(what) {}
};

/// A rollback reached an event whose handler threw part-way, which reverse code cannot undo.
/// The run must start again with Settings::guarded.
struct NeedsGuard : RunError {
  NeedsGuard() : RunError("a handler's exception cannot be rolled back by reverse computation") {}
};

}  // namespace tw
