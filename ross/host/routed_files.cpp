// Replaces the C library's functions that name a file, also for libraries such as libstdc++. They
// differ from its own only while a ROSS program's code runs on the calling thread.
#include <dlfcn.h>
#include <fcntl.h>

#include <cerrno>
#include <cstdarg>
#include <cstring>
#include <system_error>

#include "ross/host/files.hpp"
#include "sim/core/routing.hpp"

namespace {

using Intent = tw::FileRouter::Intent;

/// Calls `routed(router)` if there is one, and else `plain()`.
template <class Result>
Result dispatch(Result failure, auto plain, auto routed) {
  tw::Allocator* const allocator = twstudy_routing()->allocator;
  tw::FileRouter* const router = allocator != nullptr ? allocator->files() : nullptr;
  if (router == nullptr) return plain();
  const tw::Unrouted unrouted;
  try {
    return routed(*router);
  } catch (const std::system_error& error) {
    errno = error.code().value();
    return failure;
  }
}

std::FILE* open_stream(const char* name, const char* mode, auto open) {
  return dispatch<std::FILE*>(
      nullptr, [&] { return open(name, mode); },
      [&](tw::FileRouter& router) {
        const bool does_both = std::strchr(mode, '+') != nullptr;
        const Intent intent{does_both || *mode == 'r', does_both || *mode != 'r', *mode != 'w',
                            *mode != 'r'};
        std::string kept = mode;
        if (!router.is_real()) std::erase(kept, 'x');
        std::FILE* const file = open(router.route(name, intent).c_str(), kept.c_str());
        router.opened(file);
        return file;
      });
}

int open_file(int folder, const char* name, int flags, const auto& open) {
  const bool is_known = (folder == AT_FDCWD || *name == '/') && (flags & O_DIRECTORY) == 0;
  if (!is_known) return open(name, flags);
  return dispatch(
      -1, [&] { return open(name, flags); },
      [&](tw::FileRouter& router) {
        const Intent intent{(flags & O_ACCMODE) != O_WRONLY, (flags & O_ACCMODE) != O_RDONLY,
                            (flags & O_TRUNC) == 0, (flags & O_CREAT) != 0};
        const int file = open(router.route(name, intent).c_str(),
                              router.is_real() ? flags : flags & ~(O_EXCL | O_NOFOLLOW));
        router.opened(file);
        return file;
      });
}

int look_at(const char* name, auto look) {
  return dispatch(
      -1, [&] { return look(name); },
      [&](tw::FileRouter& router) { return look(router.route(name, {}).c_str()); });
}

/// `call()` is made only if `is_made(router)`.
int change(auto call, auto is_made) {
  return dispatch(-1, call, [&](tw::FileRouter& router) { return is_made(router) ? call() : 0; });
}

}  // namespace

// NOLINTBEGIN(bugprone-macro-parentheses)
#define TW_ROUTE(result, name, parameters, body)                                        \
  extern "C" [[gnu::visibility("default")]] result routed_##name parameters asm(#name); \
  result routed_##name parameters {                                                     \
    [[maybe_unused]] static const auto next =                                           \
        reinterpret_cast<decltype(&routed_##name)>(dlsym(RTLD_NEXT, #name));            \
    return body;                                                                        \
  }

// The permissions are passed only with some flags, and reading them otherwise does no harm.
#define TW_ROUTE_BOTH(SIZE)                                                                       \
  TW_ROUTE(std::FILE*, fopen##SIZE, (const char* name, const char* mode),                         \
           open_stream(name, mode, next))                                                         \
  TW_ROUTE(                                                                                       \
      int, open##SIZE, (const char* name, int flags, mode_t permissions),                         \
      open_file(AT_FDCWD, name, flags, [&](auto... some) { return next(some..., permissions); })) \
  TW_ROUTE(int, openat##SIZE, (int folder, const char* name, int flags, mode_t permissions),      \
           open_file(folder, name, flags,                                                         \
                     [&](auto... some) { return next(folder, some..., permissions); }))           \
  TW_ROUTE(int, creat##SIZE, (const char* name, mode_t permissions),                              \
           open_file(AT_FDCWD, name, O_WRONLY | O_CREAT | O_TRUNC,                                \
                     [&](const char* path, int) { return next(path, permissions); }))             \
  TW_ROUTE(int, stat##SIZE, (const char* name, void* status),                                     \
           look_at(name, [&](const char* path) { return next(path, status); }))

TW_ROUTE_BOTH()
TW_ROUTE_BOTH(64)

// clang-format off
TW_ROUTE(int, access, (const char* name, int mode), look_at(name, [&](const char* path) { return next(path, mode); }))
TW_ROUTE(int, fclose, (std::FILE* file), change([&] { return next(file); }, [&](auto& router) { return router.closed(file), true; }))
TW_ROUTE(int, mkdir, (const char* name, mode_t mode), change([&] { return next(name, mode); }, [&](auto& router) { return router.makes_folder(name); }))
TW_ROUTE(int, rmdir, (const char* name), change([&] { return next(name); }, [&](auto& router) { return router.removes(name); }))
TW_ROUTE(int, unlink, (const char* name), change([&] { return next(name); }, [&](auto& router) { return router.removes(name); }))
TW_ROUTE(int, remove, (const char* name), change([&] { return next(name); }, [&](auto& router) { return router.removes(name); }))
TW_ROUTE(int, unlinkat, (int folder, const char* name, int flags), change([&] { return next(folder, name, flags); }, [](auto& router) { return router.is_real(); }))
TW_ROUTE(int, rename, (const char* from, const char* to), change([&] { return next(from, to); }, [&](auto& router) { return router.renames(from, to); }))
TW_ROUTE(int, system, (const char* command), change([&] { return next(command); }, [](auto& router) { return router.is_real(); }))
// clang-format on
// NOLINTEND(bugprone-macro-parentheses)
