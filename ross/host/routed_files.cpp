// Replaces the C library's functions that name, write or close a file, also for libraries such as
// libstdc++. They differ from its own only while a ROSS program's code runs on the calling thread.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/uio.h>

#include <cerrno>
#include <cstdarg>
#include <cstring>
#include <system_error>

#include "ross/host/hosted_rank.hpp"

// A signal handler may call write(), so this one is not looked up.
extern "C" ssize_t system_write(int file, const void* bytes, std::size_t count) asm("__write");

namespace {

using tw::FileRouter;
using tw::ross::HostedRank;

/// Calls `routed(rank, router)` if there are those, and else `plain()`.
template <class Result>
Result dispatch(Result failure, const auto& plain, const auto& routed) {
  tw::Allocator* const allocator = twstudy_routing()->allocator;
  FileRouter* const router = allocator != nullptr ? allocator->files() : nullptr;
  if (router == nullptr) return plain();
  const tw::Unrouted unrouted;
  try {
    return routed(static_cast<HostedRank&>(*allocator), *router);
  } catch (const std::system_error& error) {
    errno = error.code().value();
    return failure;
  }
}

std::FILE* open_stream(const char* name, const char* mode, const auto& open) {
  return dispatch<std::FILE*>(
      nullptr, [&] { return open(name, mode); },
      [&](HostedRank& rank, FileRouter& router) {
        const bool does_both = std::strchr(mode, '+') != nullptr;
        std::FILE* file = nullptr;
        rank.open_file(
            name,
            {does_both || *mode == 'r', does_both || *mode != 'r', *mode != 'w', *mode != 'r'},
            [&](const char* path) {
              std::string kept = mode;
              if (std::strcmp(path, name) != 0) std::erase(kept, 'x');
              file = open(path, kept.c_str());
              return file != nullptr ? fileno(file) : -1;
            });
        router.opened(file);
        return file;
      });
}

int open_file(int folder, const char* name, int flags, const auto& open) {
  const bool is_known = (folder == AT_FDCWD || *name == '/') && (flags & O_DIRECTORY) == 0;
  if (!is_known) return open(name, flags);
  return dispatch(
      -1, [&] { return open(name, flags); },
      [&](HostedRank& rank, FileRouter& router) {
        const FileRouter::Intent intent{(flags & O_ACCMODE) != O_WRONLY,
                                        (flags & O_ACCMODE) != O_RDONLY, (flags & O_TRUNC) == 0,
                                        (flags & O_CREAT) != 0};
        const int file = rank.open_file(name, intent, [&](const char* path) {
          return open(path, std::strcmp(path, name) == 0 ? flags : flags & ~(O_EXCL | O_NOFOLLOW));
        });
        router.opened(file);
        return file;
      });
}

int look_at(const char* name, const auto& look) {
  return dispatch(
      -1, [&] { return look(name); },
      [&](HostedRank&, FileRouter& router) { return look(router.route(name, {}).c_str()); });
}

/// What waits for its event to commit counts as a success.
int result_of(const auto& schedule, const auto& call) {
  const auto result = std::make_shared<int>(0);
  schedule([result, call] { *result = call(); });
  return *result;
}

/// Calls `next` with the names, but only if `is_made(router, names...)`.
int change(auto next, auto is_made, auto... names) {
  if (((names == nullptr) || ...)) return next(names...);
  return dispatch(
      -1, [&] { return next(names...); },
      [&](HostedRank& rank, FileRouter& router) {
        return result_of(
            [&](const auto& action) { rank.on_commit(action); },
            [=, &router, ... kept = std::string(names)] {
              return std::invoke(is_made, router, kept.c_str()...) ? next(kept.c_str()...) : 0;
            });
      });
}

bool is_real(FileRouter& router, const char*) { return router.is_real(); }

int close_file(int descriptor, std::FILE* stream, auto close) {
  return dispatch(-1, close, [&](HostedRank& rank, FileRouter& router) {
    return result_of([&](const auto& action) { rank.close_file(descriptor, action); },
                     [=, &router] {
                       router.closed(stream);
                       return close();
                     });
  });
}

/// Standard output and standard error are the runtime's business.
ssize_t write_parts(int file, std::span<const iovec> parts, const auto& plain) {
  if (file <= STDERR_FILENO) return plain();
  return dispatch<ssize_t>(-1, plain, [&](HostedRank& rank, FileRouter&) {
    if (!rank.delays_writes(file)) return plain();
    std::string text;
    for (const iovec& part : parts)
      text.append(static_cast<const char*>(part.iov_base), part.iov_len);
    rank.on_commit([=] { tw::write_all(file, text); });
    return static_cast<ssize_t>(text.size());
  });
}

}  // namespace

extern "C" [[gnu::visibility("default")]] ssize_t routed_write(int file, void* bytes,
                                                               std::size_t count) asm("write");
ssize_t routed_write(int file, void* bytes, std::size_t count) {
  return write_parts(file, std::array{iovec{bytes, count}},
                     [&] { return system_write(file, bytes, count); });
}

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
TW_ROUTE(ssize_t, writev, (int file, const iovec* parts, int count), write_parts(file, {parts, parts + count}, [&] { return next(file, parts, count); }))
TW_ROUTE(int, fclose, (std::FILE* file), close_file(fileno(file), file, [file] { return next(file); }))
TW_ROUTE(int, close, (int file), close_file(file, nullptr, [file] { return next(file); }))
TW_ROUTE(int, mkdir, (const char* name, mode_t mode), change([mode](auto path) { return next(path, mode); }, &FileRouter::makes_folder, name))
TW_ROUTE(int, rmdir, (const char* name), change(next, &FileRouter::removes, name))
TW_ROUTE(int, unlink, (const char* name), change(next, &FileRouter::removes, name))
TW_ROUTE(int, remove, (const char* name), change(next, &FileRouter::removes, name))
TW_ROUTE(int, unlinkat, (int folder, const char* name, int flags), change([=](auto path) { return next(folder, path, flags); }, is_real, name))
TW_ROUTE(int, rename, (const char* from, const char* to), change(next, &FileRouter::renames, from, to))
TW_ROUTE(int, system, (const char* command), change(next, is_real, command))
// clang-format on
// NOLINTEND(bugprone-macro-parentheses)
