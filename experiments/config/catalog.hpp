#pragma once

#include <atomic>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "sim/module/module.hpp"
#include "sim/module/part.hpp"

namespace tw {

class ModelSource;
class ProgramSource;

namespace ross {
class Builds;
class Programs;
}  // namespace ross

struct LoadedModel {
  std::string name;  // or the path of a file, as it was given
  std::filesystem::path file;
  Module module;
  ModelInfo info;
  std::string flags;                           // of its compiler
  std::optional<std::string> hash{};           // of the user's file
  std::shared_ptr<ModelSource> source{};       // null if the module has every part
  std::shared_ptr<ross::Programs> programs{};  // of a ROSS program, whose module is only the kernel

  bool is_users_own() const { return hash.has_value(); }

  /// Of a module that has this part. It is compiled if need be.
  std::filesystem::path file_of(const Part& part) const;
};

/// Whether `text` stands for a file, and not for a name in a catalog.
bool looks_like_path(std::string_view text);

/// The parts that are wanted of each model.
using Order = std::map<std::string, std::set<Part>>;

/// Finds models by name or by path. Its functions throw InputError, RunError and Interrupted.
class Catalog {
 public:
  /// The names are those of the `modules`, and of the `sources` to compile them from. `interrupt`
  /// stops that.
  explicit Catalog(std::filesystem::path modules, std::filesystem::path sources = {},
                   const std::atomic<bool>* interrupt = nullptr);

  /// Those that ship, as seen from the running program. For `known_hash`, see ModelSource.
  static Catalog built_in(const std::atomic<bool>* interrupt = nullptr,
                          std::string known_hash = {});

  const std::vector<std::string>& names() const { return names_; }

  /// Whether it was written for ROSS.
  bool is_program(const std::string& name) const { return find(name).programs != nullptr; }

  /// Whether loading the part would compile it.
  bool lacks(const std::string& name, const Part& part) const;

  /// Several parts at once, which is quicker than to load each.
  void build(const Order& order) const;

  LoadedModel load(const std::string& name, Part part = {}) const;

 private:
  struct Entry {
    std::string name;
    std::filesystem::path module;  // with every part, if there is no source
    std::shared_ptr<ModelSource> source{};
    std::map<Part, LoadedModel> loaded{};  // a sweep asks for each many times

    // Only for a ROSS program:
    std::shared_ptr<ross::Programs> programs{};
    std::shared_ptr<ProgramSource> program_source{};
    std::shared_ptr<ross::Builds> builds{};

    /// That which serves for the part.
    Part in_place_of(const Part& part) const;
  };

  Entry& find(const std::string& name) const;
  void make_program(Entry& entry) const;

  std::filesystem::path modules_;
  std::filesystem::path sources_;
  const std::atomic<bool>* interrupt_;
  std::string known_hash_;
  std::vector<std::string> names_;
  mutable std::map<std::string, Entry> entries_;
};

}  // namespace tw
