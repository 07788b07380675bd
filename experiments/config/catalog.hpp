#pragma once

#include <atomic>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sim/module/module.hpp"

namespace tw {

struct LoadedModel {
  std::string name;  // or the path of a file, as it was given
  std::filesystem::path file;
  Module module;
  ModelInfo info;
  std::string flags;                  // of its compiler
  std::optional<std::string> hash{};  // of the file, if it was given as one

  bool is_users_own() const { return hash.has_value(); }
};

/// Whether `text` stands for a file, and not for a name in a catalog.
bool looks_like_path(std::string_view text);

/// The models in a folder of modules. In place of NAME.so it may have a program, NAME.build, that
/// makes it.
class Catalog {
 public:
  /// Throws RunError if the folder has none. `interrupt` stops the building of a model.
  explicit Catalog(std::filesystem::path folder, const std::atomic<bool>* interrupt = nullptr);

  /// Those in ../lib/twstudy/models, as seen from the running program.
  static Catalog built_in(const std::atomic<bool>* interrupt = nullptr);

  const std::vector<std::string>& names() const { return names_; }

  bool is_built(const std::string& name) const;

  /// By name or by path. Builds the model first, if it must. Throws InputError and RunError.
  LoadedModel load(std::string_view name) const;

 private:
  void build(const std::string& name) const;

  std::filesystem::path folder_;
  const std::atomic<bool>* interrupt_;
  std::vector<std::string> names_;
  mutable std::map<std::string, LoadedModel> loaded_;  // a sweep asks for each many times
};

}  // namespace tw
