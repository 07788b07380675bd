#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace tw {

/// A module's file, read and not loaded: loading runs its code, and crashes if it was cut short.
class ModuleFile {
 public:
  /// Throws InputError unless it is a whole module, of at most 1 GiB, for this version of twstudy.
  explicit ModuleFile(const std::filesystem::path& file);

  /// 16 hex digits.
  std::string hash() const;

  /// The variable at an address within the module, unless the file is stripped.
  std::optional<std::string> variable_at(std::uint64_t address) const;

 private:
  /// Zeros past the end.
  template <class T>
  T at(std::uint64_t offset) const;
  bool is_whole() const;

  std::string bytes_;
};

}  // namespace tw
