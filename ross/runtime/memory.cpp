// The program's memory comes from its rank's heap. So does that of `new`, through the Routing.
#include <sys/mman.h>

#include <algorithm>
#include <new>

#include "ross/runtime/runtime.hpp"

namespace {

using tw::ross::rank;

void* take(size_t bytes, size_t alignment = 16) {
  void* const block = rank->allocate_for(tw::ross::Rank::Use::program, bytes, alignment);
  if (block == nullptr) errno = ENOMEM;
  return block;
}

char* copy_of(const char* text, size_t length) {
  void* const block = take(length + 1);
  return block != nullptr ? static_cast<char*>(memcpy(block, text, length)) : nullptr;
}

}  // namespace

TW_REPLACE(void*, malloc, (size_t bytes)) { return take(bytes); }
TW_REPLACE(void*, aligned_alloc, (size_t alignment, size_t bytes)) {
  return take(bytes, alignment);
}
TW_REPLACE(void*, memalign, (size_t alignment, size_t bytes)) { return take(bytes, alignment); }
TW_REPLACE(char*, strdup, (const char* text)) { return copy_of(text, strlen(text)); }
TW_REPLACE(char*, strndup, (const char* text, size_t most)) {
  return copy_of(text, strnlen(text, most));
}

TW_REPLACE(int, posix_memalign, (void** block, size_t alignment, size_t bytes)) {
  void* const taken = take(bytes, alignment);
  rank->journal.will_store(block, sizeof taken);
  *block = taken;
  return taken != nullptr ? 0 : ENOMEM;
}

/// Such memory stays until the pass ends.
TW_REPLACE(void*, mmap, (void* at, size_t bytes, int access, int flags, int file, off_t offset)) {
  if (at != nullptr || (flags & MAP_ANONYMOUS) == 0 || access != (PROT_READ | PROT_WRITE))
    return TW_LIBC(mmap)(at, bytes, access, flags, file, offset);
  void* const block = take(bytes, getpagesize());
  return block != nullptr ? block : MAP_FAILED;
}
TW_REPLACE(int, munmap, (void* at, size_t bytes)) {
  return rank->stretch_at(at).is_heap ? 0 : TW_LIBC(munmap)(at, bytes);
}

// The C library's own functions still allocate from its heap, and the program may free that.

TW_REPLACE(void, free, (void* block)) {
  if (block != nullptr && !rank->release(block)) TW_LIBC(free)(block);
}

TW_REPLACE(void*, realloc, (void* block, size_t bytes)) {
  if (block == nullptr) return take(bytes);
  return rank->stretch_at(block).is_heap ? rank->resize(block, bytes)
                                         : TW_LIBC(realloc)(block, bytes);
}

TW_REPLACE(void*, reallocarray, (void* block, size_t count, size_t size)) {
  return own_realloc(block, __builtin_mul_overflow(count, size, &size) ? SIZE_MAX : size);
}

TW_REPLACE(void*, calloc, (size_t count, size_t size)) {
  return own_reallocarray(nullptr, count, size);
}

/// The C library's would resize the line itself.
TW_REPLACE(ssize_t, __getdelim, (char** line, size_t* room, int end, FILE* file)) {
  char* read = nullptr;
  size_t unused = 0;
  const ssize_t length = TW_LIBC(__getdelim)(&read, &unused, end, file);
  if (const size_t bytes = length + 1; length >= 0) {
    if (*line == nullptr || *room < bytes)
      *line = static_cast<char*>(own_realloc(*line, *room = bytes));
    memcpy(*line, read, bytes);
  }
  own_free(read);
  return length;
}

TW_REPLACE(ssize_t, getdelim, (char** line, size_t* room, int end, FILE* file)) {
  return own___getdelim(line, room, end, file);
}
TW_REPLACE(ssize_t, getline, (char** line, size_t* room, FILE* file)) {
  return own___getdelim(line, room, '\n', file);
}

// The Routing leaves these to the system.
[[gnu::weak]] void* operator new(size_t bytes, std::align_val_t alignment) {
  if (void* const block = take(bytes, static_cast<size_t>(alignment))) return block;
  throw std::bad_alloc();
}
[[gnu::weak]] void* operator new[](size_t bytes, std::align_val_t to) {
  return operator new(bytes, to);
}

// A static local that is set up during an event is no part of that event.

namespace {
tw::ross::Journal::Entry* paused_journal = nullptr;
unsigned guards = 0;

void leave_guard() {
  if (--guards == 0) rank->journal.next = std::exchange(paused_journal, nullptr);
}
}  // namespace

TW_REPLACE(void, __cxa_guard_release, (char* guard)) {
  *guard = 1;
  leave_guard();
}
TW_REPLACE(void, __cxa_guard_abort, (char*)) { leave_guard(); }
TW_REPLACE(int, __cxa_guard_acquire, (const char* guard)) {
  if (*guard != 0) return 0;
  if (guards++ == 0) paused_journal = std::exchange(rank->journal.next, nullptr);
  return 1;
}
