#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "sim/module/module.hpp"

namespace tw {

struct LoadedModel {
  std::string name;
  std::filesystem::path file;
  Module module;
  ModelInfo info;
};

/// The models in a folder of modules.
class Catalog {
 public:
  /// Throws RunError if the folder has none.
  explicit Catalog(std::filesystem::path folder);

  /// Those in ../lib/twstudy/models, as seen from the running program.
  static Catalog built_in();

  const std::vector<std::string>& names() const { return names_; }

  /// Throws InputError for an unknown name.
  LoadedModel load(std::string_view name) const;

 private:
  std::filesystem::path folder_;
  std::vector<std::string> names_;
  mutable std::map<std::string, LoadedModel> loaded_;  // a sweep asks for each many times
};

}  // namespace tw
