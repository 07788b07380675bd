#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

struct Elf;

namespace tw {

/// A module's file, read and not loaded: loading runs its code, and crashes if it was cut short.
class ModuleFile {
 public:
  /// Throws InputError unless it is a whole module, of at most 1 GiB, for this version of twstudy.
  explicit ModuleFile(const std::filesystem::path& file);
  ModuleFile(const ModuleFile&) = delete;
  ModuleFile& operator=(const ModuleFile&) = delete;

  /// TWSTUDY_STAMP, as the program has it.
  static const char* const stamp;

  const std::filesystem::path& path() const { return path_; }

  std::string_view bytes() const { return bytes_; }

  /// 16 hex digits.
  std::string hash() const;

  /// Those of the model's compiler that bear on its code, as the compiler noted them in the file.
  std::string flags() const;

  struct Section {
    std::uint64_t address = 0;  // within the module
    std::string_view bytes{};

    bool holds(std::uint64_t place) const { return place - address < bytes.size(); }
  };

  /// Empty if the file has none of that name.
  Section section(std::string_view name) const;

  /// What a section holds before its first zero.
  std::string text_in(std::string_view name) const;

  struct Variable {
    std::uint64_t address;
    std::uint64_t bytes;
    std::string_view symbol;

    std::string name() const;
  };

  /// None if the file is stripped.
  std::vector<Variable> variables() const;

  Elf* elf() const { return elf_.get(); }

  /// The variable at an address within the module, unless the file is stripped.
  std::optional<std::string> variable_at(std::uint64_t address) const;

 private:
  bool is_whole() const;

  std::filesystem::path path_;
  std::string bytes_;
  std::shared_ptr<Elf> elf_;  // points into those
};

}  // namespace tw
