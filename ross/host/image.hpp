#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "ross/link/rank.hpp"
#include "sim/module/module_file.hpp"

namespace tw::ross {

/// A program is built three times: as it is, with hooks for its stores, and with hooks for all that
/// the cache model follows.
enum class Build { plain, logged, traced };

/// NAME.logged.so or NAME.traced.so, for NAME.so.
std::filesystem::path file_of(std::filesystem::path plain, Build build);

inline bool is_program(const ModuleFile& file) {
  return !file.section(TWSTUDY_PROGRAM_SECTION).bytes.empty();
}

/// One build of a program, of which each rank loads a copy.
class Image {
 public:
  struct Copy {
    std::shared_ptr<void> handle;
    std::uintptr_t base;
    const Entry* entry;
    std::span<void (*const)(int, char**, char**)> constructors;  // which have not run
    std::span<std::byte> variables;
  };

  /// Throws InputError unless it is that build of a program.
  Image(const std::filesystem::path& path, Build build);

  const ModuleFile& file() const { return file_; }

  /// False only if all of it is known to be in C.
  bool has_cpp() const;

  /// One of so many `copies`. Throws InputError, NeedsLibrary and RunError.
  Copy load(int copies) const;

 private:
  ModuleFile file_;
  std::size_t loaded_bytes_ = 0;  // the start of the file, without what only a debugger reads
  std::uint64_t variables_end_ = 0;
};

}  // namespace tw::ross
