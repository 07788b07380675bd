#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "ross/host/hosted_rank.hpp"

namespace tw::ross {

/// What the passes of one command must remember of each other.
struct History {
  FileHistory files;
  std::vector<Shown> shown;  // by rank
};

/// The ranks of one pass. Their `main`s take turns, in the order of their numbers.
class World : public Instance {
 public:
  /// Only a loud pass prints and changes files. A quiet one that fails may tell what it printed.
  enum class Voice { loud, quiet, silent };

  /// Runs each rank until it waits in tw_run, or has ended. Throws InputError, RunError and
  /// ShowedHelp. The command, the image and the history must outlive it.
  World(const Command& command, const Image& image, const Settings& settings, Tracer* tracer,
        Voice voice, History& history);
  ~World() override;

  /// Lets tw_run return, and runs each rank to its end. Throws RunError.
  void conclude(const Totals& totals);

  const Image& image() const { return image_; }

  /// Those that have called tw_run.
  const std::vector<HostedRank*>& ranks() const { return running_; }
  const Definition& definition() const { return running_.front()->definition(); }
  static HostedRank& rank_of(const tw_lp& lp) { return static_cast<HostedRank&>(*lp.pe); }

  void let_go(Rank& rank, FirstEvent& event) override;

  /// It has the LPs' streams too, and what `of_memory` gives, if that is set.
  std::uint64_t digest(std::uint64_t of_events) override;
  std::function<std::uint64_t()> of_memory;

 private:
  void take_turns();
  void gather_lps();
  void count_first_events();
  void dismiss();

  const Image& image_;
  Settings settings_;
  MachineMemory machine_{settings_};
  std::vector<std::unique_ptr<HostedRank>> ranks_;
  std::vector<HostedRank*> running_;
  FileRouter files_;  // it closes streams whose buffers may be in the ranks' heaps
};

}  // namespace tw::ross
