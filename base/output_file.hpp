#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace tw {

/// A file that appears whole or not at all. Until then, what was at its path stays as it is.
///
/// It replaces only an earlier output of the same command, unless it is forced to, and never a
/// results file.
class OutputFile {
 public:
  /// Whether a file with this content is an output of the command.
  using IsOwn = bool (*)(std::string_view content);

  /// Throws InputError if the path could not be written now. Leaves nothing behind.
  OutputFile(const std::filesystem::path& path, IsOwn is_own, bool force);

  /// Throws RunError.
  void write(std::string_view content) const;

 private:
  std::string obstacle() const;

  IsOwn is_own_;
  bool force_;
  std::filesystem::path given_;
  std::filesystem::path target_;  // with symbolic links followed, so that they are kept
  bool in_place_;                 // a device, a pipe or an open descriptor cannot be replaced
};

inline constexpr const char* force_help =
    "Let --out replace a file that this command did not write";

/// Whether the file has several records, or one from a sweep. It may be damaged or compressed.
bool is_results_file(const std::filesystem::path& path);

/// The error for a file that only --force replaces.
std::string foreign_file_text(const std::filesystem::path& path);

}  // namespace tw
