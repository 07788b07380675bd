#pragma once

#include <csignal>
#include <cstdint>
#include <map>
#include <span>
#include <vector>

#include "ross/host/world.hpp"

namespace tw::ross {

/// An aligned word that has changed.
struct Change {
  std::uint64_t* at;
  std::uint64_t old;
  std::uint64_t now;
};

/// In the order of their addresses.
using Changes = std::vector<Change>;

/// Finds all that changes in the ranks' heaps, in their variables, and in the frames of their
/// `main`s, whichever code writes it. It protects their pages, and copies one when it is written.
///
/// One thread may write to them. It must have a Watchdog already, and only one Watch may live.
class Watch {
 public:
  explicit Watch(World& world);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  /// Changes count from here on.
  void mark();

  /// Throws RunError if there are too many pages to follow.
  Changes changes();

 private:
  struct Copy {
    std::vector<std::uint64_t> words;
    std::uint64_t last_change;  // as a count of marks
    bool is_page;               // or else it is never protected
  };

  static void on_fault(int signal, siginfo_t* info, void* context);
  void protect(std::span<std::byte> memory);
  bool open_page(std::byte* address);
  void open_all();

  std::size_t page_bytes_;
  std::map<std::byte*, std::size_t, std::greater<>> areas_;
  std::map<std::uint64_t*, Copy> copies_;
  std::size_t open_pages_ = 0;
  std::uint64_t marks_ = 0;
  bool has_lost_track_ = false;
  struct sigaction before_ {};
};

/// While one lives, the memory is as it was with the `other` changes, in place of those that it
/// has.
class [[maybe_unused]] Viewing {
 public:
  Viewing(const Changes& other, const Changes& present) : other_(other), present_(present) {
    replace(present, other);
  }
  Viewing(const Viewing&) = delete;
  Viewing& operator=(const Viewing&) = delete;
  ~Viewing() { replace(other_, present_); }

 private:
  static void replace(const Changes& from, const Changes& to) {
    for (const Change& change : from) *change.at = change.old;
    for (const Change& change : to) *change.at = change.now;
  }

  const Changes& other_;
  const Changes& present_;
};

}  // namespace tw::ross
