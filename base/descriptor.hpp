#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <system_error>
#include <utility>

namespace tw {

/// The result of a system call. Throws std::system_error if it failed.
template <class T>
T checked(T result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return result;
}

inline void write_all(int file, std::string_view content) {
  while (!content.empty())
    content.remove_prefix(checked(write(file, content.data(), content.size())));
}

/// An open file, which no child process inherits.
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(checked(number)) {}
  Descriptor(const std::filesystem::path& path, int flags)
      : Descriptor(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor() { close(); }

  /// Negative once it is closed.
  int number() const { return number_; }

  void close() {
    if (number_ >= 0) ::close(std::exchange(number_, -1));
  }

  void write(std::string_view content) const { write_all(number_, content); }

  /// Of the bytes from `begin` to `end`. Negative if it fails.
  int lock(int command, short type, std::int64_t begin, std::int64_t end) const {
    struct flock range {};
    range.l_type = type;
    range.l_whence = SEEK_SET;
    range.l_start = begin;
    range.l_len = end - begin;
    return fcntl(number_, command, &range);
  }

 private:
  int number_;
};

}  // namespace tw
