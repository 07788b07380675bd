#include "ross/check/watch.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "base/errors.hpp"

namespace tw::ross {
namespace {

// To compare a page takes far less time than to protect it and catch the next write.
constexpr std::size_t most_idle_pages = 16;

// A signal handler can reach only globals.
Watch* watch_here = nullptr;

}  // namespace

Watch::Watch(World& world) : page_bytes_(getpagesize()) {
  watch_here = this;
  struct sigaction action {};
  action.sa_sigaction = on_fault;
  action.sa_flags = SA_ONSTACK | SA_SIGINFO;
  sigaction(SIGSEGV, &action, &before_);
  for (HostedRank* const rank : world.ranks()) {
    protect(rank->variables);
    rank->heap().keep_freed([this](std::span<std::byte> memory) { protect(memory); });
    auto* const frames = reinterpret_cast<std::uint64_t*>(rank->stack().data());
    copies_[frames] = {{frames, frames + rank->stack().size() / 8}, 0, false};
  }
}

Watch::~Watch() {
  open_all();
  sigaction(SIGSEGV, &before_, nullptr);
}

void Watch::protect(std::span<std::byte> memory) {
  const std::size_t lead = reinterpret_cast<std::uintptr_t>(memory.data()) % page_bytes_;
  areas_[memory.data() - lead] = lead + memory.size();
  has_lost_track_ |= mprotect(memory.data() - lead, lead + memory.size(), PROT_READ) != 0;
}

void Watch::open_all() {
  for (const auto& [begin, bytes] : areas_) mprotect(begin, bytes, PROT_READ | PROT_WRITE);
}

/// The write is never one of the C library's heap, so this may use that.
void Watch::on_fault(int signal, siginfo_t* info, void* context) {
  const int error = errno;
  const Unrouted unrouted;
  if (info->si_code != SEGV_ACCERR ||
      !watch_here->open_page(static_cast<std::byte*>(info->si_addr)))
    watch_here->before_.sa_sigaction(signal, info, context);
  errno = error;
}

bool Watch::open_page(std::byte* address) {
  const auto area = areas_.lower_bound(address);
  if (area == areas_.end() || address >= area->first + area->second) return false;
  auto* const page =
      reinterpret_cast<std::uint64_t*>(address - (address - area->first) % page_bytes_);
  if (!copies_.try_emplace(page, Copy{{page, page + page_bytes_ / 8}, marks_, true}).second)
    return false;
  ++open_pages_;
  if (mprotect(page, page_bytes_, PROT_READ | PROT_WRITE) == 0) return true;
  has_lost_track_ = true;
  open_all();
  return true;
}

void Watch::mark() {
  ++marks_;
  for (auto& [begin, copy] : copies_) {
    if (std::memcmp(begin, copy.words.data(), 8 * copy.words.size()) == 0) continue;
    std::copy_n(begin, copy.words.size(), copy.words.begin());
    copy.last_change = marks_;
  }
  if (open_pages_ <= most_idle_pages) return;
  open_pages_ -= std::erase_if(copies_, [&](const auto& each) {
    return each.second.is_page && each.second.last_change + 4 < marks_ &&
           mprotect(each.first, page_bytes_, PROT_READ) == 0;
  });
}

Changes Watch::changes() {
  if (has_lost_track_)
    throw RunError(
        "an event writes to more pages than the check can follow; raise vm.max_map_count");
  constexpr std::size_t piece = 32;  // words
  Changes found;
  for (auto& [begin, copy] : copies_) {
    const std::vector<std::uint64_t>& old = copy.words;
    if (std::memcmp(begin, old.data(), 8 * old.size()) == 0) continue;
    copy.last_change = marks_;
    for (std::size_t first = 0; first < old.size(); first += piece) {
      const std::size_t end = std::min(first + piece, old.size());
      if (std::memcmp(begin + first, &old[first], 8 * (end - first)) == 0) continue;
      for (std::size_t i = first; i < end; ++i) {
        if (begin[i] != old[i]) found.push_back({begin + i, old[i], begin[i]});
      }
    }
  }
  return found;
}

}  // namespace tw::ross
