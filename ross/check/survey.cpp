#include "ross/check/survey.hpp"

#include <chrono>
#include <unordered_map>

#include "base/errors.hpp"
#include "ross/check/comparison.hpp"
#include "ross/check/variables.hpp"
#include "sim/drivers/watchdog.hpp"

namespace tw::ross {
namespace {

constexpr std::uint64_t most_events = 20'000;
constexpr auto longest_time = std::chrono::seconds(2);

class Surveyor final : public TrafficObserver {
 public:
  Surveyor(World& world, Types& types) : world_(world), roots_(world, types), watch_(world) {}

  void will_run(const detail::EventHeader& event, const void*, const void*) override {
    if (lp_ != nullptr) note_all(true);
    lp_ = world_.members[event.target].lp;
    watch_.mark();
  }

  void ran(LpId lp, const detail::EventHeader* event,
           std::span<detail::EventHeader* const> sent) override {
    if (event == nullptr) return;
    for (const detail::EventHeader* each : sent) {
      const double delay = each->key.time - event->key.time;
      const bool is_too_soon = each->key.time < event->key.time + world_.sizes.lookahead;
      if (each->target != lp && is_too_soon)
        found.short_delay = std::min(delay, found.short_delay.value_or(delay));
    }
    note_all(false);
    watch_.mark();
  }

  Survey found;

 private:
  /// Of the bytes of one word, as masks.
  struct Writers {
    const tw_lp* lp = nullptr;
    std::uint64_t forward = 0;
    std::uint64_t commit = 0;
  };

  static std::uint64_t bytes_of(const Change& change) {
    std::uint64_t mask = 0;
    for (std::uint64_t byte = 0xff; byte != 0; byte <<= 8)
      mask |= ((change.old ^ change.now) & byte) != 0 ? byte : 0;
    return mask;
  }

  /// Keeps the first reason. `format` has the place that was changed.
  void object(std::string& reason, const char* format, const Change& change) {
    if (reason.empty()) reason = fmt::format(fmt::runtime(format), place_of(roots_, *lp_, change));
  }

  void note_all(bool is_commit) {
    const Changes changes = watch_.changes();
    if (!is_commit && sets_up_local_statics(changes)) return;
    RankHeap& heap = World::rank_of(*lp_).heap();
    for (const Change& change : changes) {
      const auto block = heap.block_with(change.at);
      if (!block) {
        if (!is_commit) note_variable(change);
      } else if (reinterpret_cast<std::byte*>(change.at + 1) == block->begin) {
        note_header(change, *block, is_commit);
      } else if (block->use != Rank::Use::freed) {
        note_store(change, *block, is_commit);
      }
    }
  }

  /// Such an event is left out, with all that it allocates. C++ tells mode iss of that; C does not.
  bool sets_up_local_statics(const Changes& changes) {
    const auto set_up = local_statics_.set_up_in(changes, World::rank_of(*lp_), roots_.types());
    for (const auto& [change, variable] : set_up) {
      if (!variable->has_guard &&
          World::rank_of(*lp_).stretch_at(std::bit_cast<void*>(change.now)).is_heap)
        object(found.against_logging, "its handler allocates memory for {}", change);
    }
    return !set_up.empty();
  }

  void note_variable(const Change& change) {
    const HostedRank& rank = World::rank_of(*lp_);
    if (variables_in(change, rank, roots_.types()).empty() && !lies_in(rank.stack(), change.at))
      return;
    object(found.against_logging, "its handler writes {}", change);
    object(found.against_copying, "its handler writes {}", change);
  }

  void note_header(const Change& change, const RankHeap::Block& block, bool is_commit) {
    const bool was_temporary = change.old == 0 && block.use == Rank::Use::freed;
    if (is_commit || was_temporary) return;
    object(found.against_copying,
           change.old == 0 ? "its handler allocates {}" : "its handler frees {}", change);
    note_writer(change, false);
  }

  void note_store(const Change& change, const RankHeap::Block& block, bool is_commit) {
    const bool is_copied =
        block.begin == lp_->cur_state ||
        lies_in(std::as_bytes(std::span(lp_->rng, lp_->stream_count)), change.at);
    if (is_copied == is_commit)
      object(found.against_copying,
             is_commit ? "its commit handler writes {}" : "its handler writes {}", change);
    if (!is_commit && block.use == Rank::Use::state && !is_copied)
      object(found.against_logging, "its handler writes the state of another LP", change);
    note_writer(change, is_commit);
  }

  void note_writer(const Change& change, bool is_commit) {
    const std::uint64_t bytes = bytes_of(change);
    Writers* own = nullptr;
    for (auto [each, end] = writers_.equal_range(change.at); each != end; ++each) {
      Writers& other = each->second;
      if (other.lp == lp_) own = &other;
      if (((is_commit ? other.forward : other.commit) & bytes) != 0)
        object(found.against_logging, "both its forward and its commit handler write {}", change);
      if (!is_commit && other.lp != lp_ && (other.forward & bytes) != 0)
        object(found.against_logging, "the handlers of two LPs write {}", change);
      if (is_commit && own == nullptr) own = &other;  // whose commit it is does not matter
    }
    if (!found.against_logging.empty()) return;
    if (own == nullptr) own = &writers_.emplace(change.at, Writers{lp_})->second;
    (is_commit ? own->commit : own->forward) |= bytes;
  }

  World& world_;
  Roots roots_;
  Watch watch_;
  const tw_lp* lp_ = nullptr;
  std::unordered_multimap<const std::uint64_t*, Writers> writers_;
  LocalStatics local_statics_;
};

}  // namespace

Survey survey(const std::shared_ptr<World>& world, Types& types, const KernelFactory& kernel,
              Settings settings) {
  Watchdog watchdog(Watchdog::Order::sequential);
  Surveyor surveyor(*world, types);
  settings.traffic = &surveyor;
  const auto deadline = std::chrono::steady_clock::now() + longest_time;
  try {
    const std::unique_ptr<Simulation> simulation = kernel.simulation(world, settings);
    simulation->set_up(0, watchdog.activity(), std::atomic<bool>(false));
    simulation->pass_edge(0);
    while (simulation->counts(0).processed < most_events &&
           std::chrono::steady_clock::now() < deadline && simulation->step(0) == Step::worked) {
    }
  } catch (const RunError&) {
  }
  return surveyor.found;
}

}  // namespace tw::ross
