#pragma once

#include <filesystem>
#include <set>
#include <string>

#include "experiments/compile/cache.hpp"
#include "experiments/compile/toolchain.hpp"
#include "ross/host/image.hpp"

namespace tw {

/// Whether the first of the files is in C, or any includes ross.h with these `flags`.
bool is_program_source(const Words& files, const Words& flags, const Toolchain& toolchain);

/// The files of a ROSS program, from which each build is compiled when it is first asked for. Its
/// functions throw as those of ModelSource do.
class ProgramSource {
 public:
  /// One file, whose builds go into the cache. For `known_hash`, see ModelSource::of_user().
  ProgramSource(const std::string& file, const Toolchain& toolchain, const std::string& known_hash);

  /// Sources, and whatever else the compiler can link. Its builds go into the workshop.
  ProgramSource(Words files, Words flags, const Toolchain& toolchain, const Workshop& workshop);

  const std::string& hash() const { return hash_; }

  bool has(ross::Build build) const { return std::filesystem::exists(path_of(build)); }

  /// Those that it lacks, at once.
  void build(std::set<ross::Build> builds);

  /// Builds it if need be.
  std::filesystem::path file_of(ross::Build build);

 private:
  ProgramSource(Words files, Words flags, const Toolchain& toolchain);

  std::filesystem::path path_of(ross::Build build) const {
    return ross::file_of(folder_ / "program.so", build);
  }
  Words compiler_for(const std::string& file, ross::Build build) const;
  Words runtime_objects(ross::Build build, std::vector<Words>& compilations,
                        std::set<std::filesystem::path>& made, const Workshop& workshop) const;
  std::string hash_of_code() const;

  Words files_;
  Words flags_;
  Toolchain own_;  // for the runtime
  Toolchain users_;
  std::string hash_;  // empty in a workshop
  std::filesystem::path folder_;
};

}  // namespace tw
