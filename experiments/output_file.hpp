#pragma once

#include <filesystem>
#include <string_view>

namespace tw {

/// A file that appears whole or not at all. Until then, what was at its path stays as it is.
class OutputFile {
 public:
  /// Throws InputError if the path could not be written now. Leaves nothing behind.
  explicit OutputFile(const std::filesystem::path& path);

  /// Throws RunError.
  void write(std::string_view content) const;

 private:
  std::filesystem::path given_;
  std::filesystem::path target_;  // with symbolic links followed, so that they are kept
  bool in_place_;                 // a device, a pipe or an open descriptor cannot be replaced
};

/// Throws RunError.
void write_to_stdout(std::string_view content);

}  // namespace tw
