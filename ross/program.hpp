#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "ross/check/survey.hpp"
#include "ross/host/world.hpp"
#include "ross/values/types.hpp"

namespace tw::ross {

/// The builds of one program. Each is read when it is first needed.
class Builds {
 public:
  /// `file_of` may compile it.
  explicit Builds(std::function<std::filesystem::path(Build)> file_of)
      : file_of_(std::move(file_of)) {}

  static Build needed_for(std::string_view mode, bool is_guarded, bool is_traced) {
    return is_traced ? Build::traced : mode == "iss" || is_guarded ? Build::logged : Build::plain;
  }

  /// These throw InputError.
  const Image& image(Build build);
  Types& types(const Image& image);

 private:
  std::function<std::filesystem::path(Build)> file_of_;
  std::map<Build, Image> images_;
  std::map<const Image*, Types> types_;
};

/// A ROSS program with its arguments and its ranks. Each pass starts it anew.
class Program final : public Launch {
 public:
  /// Starts it once, to learn what it sets up. Throws as World does.
  Program(std::shared_ptr<Builds> builds, Command command, World::Voice voice);

  const Command& command() const { return command_; }
  Builds& builds() const { return *builds_; }

  const Sizes& sizes() const override { return sizes_; }
  double end() const { return end_; }
  tw_synch synch() const { return synch_; }  // that its arguments ask for

  /// Its end is so far off that it is meant to run out of events.
  bool seems_endless() const { return seems_endless_; }

  /// An LP that has a forward handler and no reverse one.
  std::optional<tw_lpid> irreversible_lp() const { return irreversible_lp_; }

  /// Those that it reads before the run, under the names that it gives them.
  const std::vector<std::string>& input_files() const { return input_files_; }

  /// By the first member of its message that is an enum.
  const Kinds& kinds() const { return kinds_; }

  /// `kernel` need only have mode seq.
  const Survey& survey(const KernelFactory& kernel) const;

  /// A pass is loud if its settings call for commits that are not silent.
  static bool is_loud(const Settings& settings);

  std::shared_ptr<Instance> start(const Settings& settings, Tracer* tracer) const override;

  /// With no digest of its memory. The world must not outlive the program.
  std::shared_ptr<World> start_world(const Settings& settings, Tracer* tracer = nullptr) const;

  /// The last that start() has made, while its simulation lives.
  std::shared_ptr<World> world() const { return world_.lock(); }

  /// In what the last run that made a digest has ended otherwise than the first. Such as "the
  /// global variable total", or else empty.
  std::string what_differs() const;

 private:
  void find_kinds(World& world);

  std::shared_ptr<Builds> builds_;
  Command command_;
  Sizes sizes_;
  double end_ = 0;
  bool seems_endless_ = false;
  tw_synch synch_ = NO_SYNCH;
  std::optional<tw_lpid> irreversible_lp_;
  std::vector<std::string> input_files_;
  Kinds kinds_;

  mutable History history_;
  mutable std::map<std::string, std::uint64_t> first_changes_;  // by variable, or "" for the states
  mutable std::map<std::string, std::uint64_t> last_changes_;
  mutable std::weak_ptr<World> world_;
  mutable std::optional<Survey> survey_;
};

/// A sweep asks for each many times.
class Programs {
 public:
  explicit Programs(std::shared_ptr<Builds> builds) : builds_(std::move(builds)) {}

  /// Throws as World does.
  std::shared_ptr<const Program> with(const Command& command,
                                      World::Voice voice = World::Voice::quiet);

 private:
  std::shared_ptr<Builds> builds_;
  std::vector<std::shared_ptr<const Program>> started_;
};

}  // namespace tw::ross
