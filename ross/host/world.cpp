#include "ross/host/world.hpp"

#include <sys/resource.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw::ross {
namespace {

using Stage = HostedRank::Stage;

/// With MPI, each rank would have the usual limit to itself.
void allow_all_files() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

World::World(const Command& command, const Image& image, const Settings& settings, Tracer* tracer,
             Voice voice, History& history)
    : image_(image), settings_(settings), files_(voice == Voice::loud, history.files) {
  allow_all_files();
  has_cpp = image.has_cpp();
  history.shown.resize(command.ranks);
  if (voice == Voice::loud) history.files.take_back();
  const Surroundings around{command,
                            image,
                            settings_,
                            tracer,
                            machine_,
                            files_,
                            voice == Voice::loud ? &history.shown : nullptr,
                            *this,
                            ranks_};
  try {
    while (std::ssize(ranks_) < command.ranks)
      ranks_.push_back(std::make_unique<HostedRank>(around, static_cast<int>(ranks_.size())));
    take_turns();
    gather_lps();
    count_first_events();
  } catch (const std::system_error&) {
    dismiss();
    throw RunError(
        fmt::format("the system allows threads for only {}; raise ulimit -u, or use fewer --ranks",
                    counted(ranks_.size(), "rank")));
  } catch (const ShowedHelp&) {
    dismiss();
    throw;
  } catch (...) {
    dismiss();
    for (const auto& rank : ranks_) {
      if (voice != Voice::silent) std::fputs(rank->output().unshown().c_str(), stderr);
    }
    throw;
  }
  files_.start_events();
  if (settings.observer != nullptr) settings.observer->prepares_for(0);
}

World::~World() { dismiss(); }

void World::dismiss() {
  for (const auto& rank : ranks_) rank->dismiss();
}

void World::take_turns() {
  const auto at = [](Stage stage) {
    return [stage](const auto& rank) { return rank->stage() == stage; };
  };
  while (std::ranges::any_of(ranks_, at(Stage::ready))) {
    for (const auto& rank : ranks_) {
      if (rank->stage() == Stage::ready) rank->take_turn();
    }
  }
  const auto stuck = std::ranges::find_if(ranks_, at(Stage::receiving));
  if (stuck == ranks_.end()) return;
  throw RunError(
      fmt::format("rank {} of the program would wait for ever in {}; all ranks must make "
                  "the same collective calls, in the same order",
                  (*stuck)->number, (*stuck)->awaited_call()));
}

void World::gather_lps() {
  for (const auto& rank : ranks_) {
    if (rank->stage() == Stage::waits_to_run) running_.push_back(rank.get());
  }
  if (running_.empty())
    throw InputError(
        "the program ended without calling tw_run; check its arguments, which follow --");
  for (HostedRank* const rank : running_) {
    std::ranges::copy(rank->take_members(), std::back_inserter(members));
    sizes.heap_bytes += rank->heap().used_bytes();
    const Definition& own = rank->definition();
    if (own.end != definition().end || own.message_bytes != definition().message_bytes)
      throw RunError(
          "the program's ranks differ in g_tw_ts_end or in the size of a message; give all the "
          "same");
  }
  if (members.empty() || members.size() >= UINT32_MAX)
    throw InputError(
        fmt::format("the program has {}; check its arguments", counted(members.size(), "LP")));
  std::ranges::sort(members, {}, [](const Member& member) { return member.lp->gid; });
  sizes.lps = static_cast<LpId>(members.size());
  sizes.message_bytes = definition().message_bytes;
  sizes.lookahead = definition().lookahead;
  for (const Member& member : members) {
    const tw_lp& lp = *member.lp;
    if (numbering.id_of(lp.gid))
      throw RunError(
          fmt::format("two of the program's LPs have the gid {}; check its mapping", lp.gid));
    numbering.add(lp.gid);
    sizes.copy_bytes =
        std::max(sizes.copy_bytes, lp.type->state_sz + lp.stream_count * sizeof(tw_rng_stream));
    has_commits |= lp.type->commit != nullptr;
  }
  commits_in_order = has_commits;
}

void World::count_first_events() {
  for (const Member& member : members) {
    for (const FirstEvent* event = member.first; event != nullptr; event = event->next) {
      ++sizes.first_events;
      if (numbering.id_of(event->to)) continue;
      throw RunError(
          fmt::format("LP {}, in init or pre_run, sent an event to LP {}, which no rank has",
                      member.lp->gid, event->to));
    }
  }
}

void World::let_go(Rank& rank, FirstEvent& event) {
  static_cast<HostedRank&>(rank).first_events().let_go(event);
}

std::uint64_t World::digest(std::uint64_t of_events) {
  std::uint64_t hash = of_events;
  for (const Member& member : members) {
    for (const tw_rng_stream& stream : std::span(member.lp->rng, member.lp->stream_count)) {
      hash = detail::split_mix(hash + (std::uint64_t{stream.Cg[0]} << 32 | stream.Cg[1]));
      hash += stream.tw_normal_flipflop;
    }
  }
  return hash + (of_memory ? of_memory() : 0);
}

void World::conclude(const Totals& totals) {
  for (HostedRank* const rank : running_) rank->output().flush();
  for (HostedRank* const rank : running_) rank->end_run(totals);
  take_turns();
  for (const auto& rank : ranks_) rank->output().flush();
}

}  // namespace tw::ross
