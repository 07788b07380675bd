#pragma once

#include <filesystem>
#include <optional>
#include <set>
#include <string>

#include "experiments/compile/cache.hpp"
#include "experiments/compile/toolchain.hpp"
#include "sim/module/part.hpp"

namespace tw {

/// By its ending.
bool is_model_source(const std::filesystem::path& file);

/// A model's header, from which modules are compiled when they are first asked for.
/// Its functions throw InputError, once the compiler's errors are printed, RunError and
/// Interrupted.
class ModelSource {
 public:
  /// One that ships. Nothing is run to find its modules, so they also work where no compiler is.
  static ModelSource built_in(const std::filesystem::path& header, const Toolchain& toolchain);

  /// The kernel's module for ROSS programs, which is the same for all.
  static ModelSource for_programs(Toolchain toolchain);

  /// A user's. `known_hash` is that which an earlier process found, and whose modules are wanted.
  static ModelSource of_user(const std::filesystem::path& header, const Toolchain& toolchain,
                             const std::string& known_hash);

  /// One with other files: Janus programs, and whatever else the compiler can link. Nothing tells
  /// when those change, so its modules go into the workshop, and not into the cache.
  static ModelSource with_files(const std::filesystem::path& header, const Words& files,
                                const Toolchain& toolchain, const Workshop& workshop);

  /// Of its code with all that it includes, the compiler, the flags and twstudy's version.
  const std::string& hash() const { return hash_; }

  bool has(const Part& part) const;

  /// Those that it lacks, at once.
  void build(std::set<Part> parts);

  /// Builds it if need be.
  std::filesystem::path file_of(const Part& part);

 private:
  ModelSource(const std::filesystem::path& header, Toolchain toolchain, bool is_built_in);

  std::filesystem::path path_of(const Part& part) const;
  std::string hash_of_code();
  void translate_janus();
  std::optional<std::filesystem::path> generated(const std::string& name, const Words& options,
                                                 const Workshop& workshop);
  Words entry_for(const Part& part, const Workshop& workshop);  // its macros, and then its file
  int compile(const std::set<Part>& parts, const Workshop& workshop);

  std::filesystem::path header_;
  Toolchain toolchain_;
  bool is_built_in_;
  bool is_for_programs_ = false;
  Words janus_;   // not yet translated
  Words linked_;  // the other files
  std::string hash_;
  std::filesystem::path folder_;
  int granted_ = 0;                // Wants
  std::string from_rcc_;           // warnings or a refusal, which only matter if the model compiles
  std::set<std::string> refused_;  // the files that rcc would not write
};

}  // namespace tw
