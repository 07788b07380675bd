// What a rank's handlers print, and do to files. An event that may be undone has that held back.
#include <sys/mman.h>

#include "ross/host/hosted_rank.hpp"

namespace tw::ross {

void HostedRank::hold(HeldOutput::Piece piece) {
  around_.instance.commits_in_order.store(true, std::memory_order_relaxed);
  output_.hold(*held, std::move(piece));
}

void HostedRank::print(std::FILE* file, std::string_view text) {
  if (repeats()) return;
  const Unrouted unrouted;
  may_be_undone() ? hold({file, std::string(text)})
                  : output_.print(is_in_kernel() ? event.dest_lpid : Output::of_main, file, text);
}

void HostedRank::settle(HeldOutput* output, bool is_committed) {
  const Unrouted unrouted;
  output_.settle(event.dest_lpid, *output, is_committed);
}

void HostedRank::on_commit(std::function<void()> action) {
  if (may_be_undone()) return hold({.action = std::move(action)});
  if (!repeats()) action();
}

/// Until the event commits, it writes to a draft in memory.
int HostedRank::open_file(const char* name, FileRouter::Intent intent,
                          const std::function<int(const char*)>& open) {
  FileRouter& files = around_.files;
  const bool is_early =
      (may_be_undone() || repeats()) && intent.writes && (intent.creates || !intent.reads);
  int descriptor = -1;
  if (!is_early || !files.is_real()) {
    descriptor = open(files.route(name, intent).c_str());
  } else {
    const auto draft = std::make_shared<Descriptor>(memfd_create("twstudy-draft", MFD_CLOEXEC));
    descriptor = open(path_of(*draft).c_str());
    on_commit(
        [=, &files, path = std::string(name)] { files.publish(*draft, path, intent, descriptor); });
  }
  if (is_in_kernel()) openers_[descriptor] = {event.dest_lpid, now};
  return descriptor;
}

bool HostedRank::opened_in_call(int descriptor) const {
  const auto opener = openers_.find(descriptor);
  return opener != openers_.end() && opener->second == std::pair(event.dest_lpid, now);
}

/// A file that another event has opened stays open if this one is undone.
void HostedRank::close_file(int descriptor, std::function<void()> close) {
  const bool is_own = opened_in_call(descriptor);
  openers_.erase(descriptor);
  if (!is_own) return on_commit(std::move(close));
  may_be_undone() ? hold({.action = std::move(close), .is_needed_anyway = true}) : close();
}

}  // namespace tw::ross
