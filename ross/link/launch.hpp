// The boundary between twstudy and the kernel's module for ROSS programs.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>
#include <optional>

#include "ross/link/rank.hpp"
#include "sim/module/interface.hpp"
#include "twstudy/detail/lcg.hpp"

namespace tw::ross {

inline constexpr std::array<std::string_view, 6> modes{"seq", "conservative", "css",
                                                       "pss", "iss",          "rc"};

/// The next draw of the stream by which ROSS breaks ties. Only the order of two matters.
inline std::uint64_t hidden_draw(detail::lcg::Four& stream) {
  const std::uint64_t value = detail::lcg::forwards.rough_draw(stream);
  stream = detail::lcg::forwards.times(stream);
  return value;
}

/// An event that `init` or `pre_run` has sent. Its message follows it.
struct alignas(16) FirstEvent {
  FirstEvent* next;
  tw_lpid to;
  double time;
  double priority;
  std::uint64_t hidden;  // the draw that breaks its ties
  void* chunk;           // of the memory that it is in
};

/// An LP, as it is before the first event.
struct Member {
  tw_lp* lp;
  detail::lcg::Four hidden;
  FirstEvent* first = nullptr;
};

struct Sizes {
  LpId lps = 0;
  std::size_t message_bytes = 0;
  std::size_t copy_bytes = 0;  // the most that an LP's state and streams take
  std::uint64_t first_events = 0;
  std::uint64_t heap_bytes = 0;
  double lookahead = 0;
};

/// Where a program's message lies in one of the kernel's events.
inline constexpr std::size_t message_offset = 80;

/// The kernel numbers the LPs from 0, in the order of their gids.
class Numbering {
 public:
  /// The gids must rise.
  void add(tw_lpid gid) {
    if (runs_.empty() || gid != runs_.back().first + (count_ - runs_.back().id))
      runs_.push_back({gid, count_});
    ++count_;
    if (runs_.size() == 1 && runs_.front().first == 0) unchanged_ = count_;
  }

  std::optional<LpId> id_of(tw_lpid gid) const {
    if (gid < unchanged_) [[likely]] {
      return static_cast<LpId>(gid);
    }
    const auto after = std::ranges::upper_bound(runs_, gid, {}, &Run::first);
    if (after == runs_.begin()) return std::nullopt;
    const LpId length = (after != runs_.end() ? after->id : count_) - after[-1].id;
    if (gid - after[-1].first >= length) return std::nullopt;
    return after[-1].id + static_cast<LpId>(gid - after[-1].first);
  }

  tw_lpid gid_of(LpId id) const {
    if (id < unchanged_) [[likely]] {
      return id;
    }
    const Run& run = std::ranges::upper_bound(runs_, id, {}, &Run::id)[-1];
    return run.first + (id - run.id);
  }

 private:
  struct Run {
    tw_lpid first;
    LpId id;
  };

  LpId unchanged_ = 0;  // those below it have their gids as their numbers
  LpId count_ = 0;
  std::vector<Run> runs_;
};

/// A program whose ranks all wait in tw_run.
class Instance {
 public:
  virtual ~Instance() = default;

  Sizes sizes;
  Numbering numbering;
  std::vector<Member> members;  // by number
  bool has_commits = false;
  bool has_cpp = true;

  /// From the start, or from the first output that is held. Relaxed: the PE that holds output has
  /// set it itself, and it does not matter when the others learn of that.
  std::atomic<bool> commits_in_order{false};

  /// The kernel has its own copy now.
  virtual void let_go(Rank& rank, FirstEvent& event) = 0;

  /// `of_events` is a digest of what the kernel knows of each LP.
  virtual std::uint64_t digest(std::uint64_t of_events) = 0;
};

/// For a ROSS program, this is the PreparedModel.
class Launch {
 public:
  virtual ~Launch() = default;

  virtual const Sizes& sizes() const = 0;

  /// `tracer` is that of a traced module. Throws InputError or RunError if the program fails.
  virtual std::shared_ptr<Instance> start(const Settings& settings, Tracer* tracer) const = 0;
};

/// Runs one event at a time on one PE. Its functions throw RunError for a handler's error.
class Stepper {
 public:
  virtual ~Stepper() = default;

  /// That of the next event. It is infinite if there is none.
  virtual double next_time() = 0;

  /// Returns the event's LP. One of the other two must follow.
  virtual tw_lp& forward() = 0;
  virtual void undo() = 0;
  virtual void commit() = 0;
};

class KernelFactory : public ModelFactory {
 public:
  /// The mode must roll back.
  virtual std::unique_ptr<Stepper> stepper(std::shared_ptr<Instance> instance,
                                           const Settings& settings, Activity& activity) const = 0;

  /// As create(), for an instance that the caller has started.
  virtual std::unique_ptr<Simulation> simulation(std::shared_ptr<Instance> instance,
                                                 const Settings& settings) const = 0;

 protected:
  ~KernelFactory() = default;
};

inline const KernelFactory& kernel_in(const ModelFactory& factory) {
  return static_cast<const KernelFactory&>(factory);
}

}  // namespace tw::ross
