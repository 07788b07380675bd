// The folder that holds compiled code, under hashes of all that it was made from.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace tw {

/// 16 hex digits.
std::string key_of(const std::vector<std::string>& inputs);

/// Of what the preprocessor has printed. Code that is moved keeps its hash.
std::string key_of_code(std::string_view code);

/// The folder for one key. Making one removes those that have not been used for 30 days.
/// Throws RunError if the cache cannot be written.
std::filesystem::path cache_folder(const std::string& key);

/// A folder in the cache for unfinished files, which no other process uses. They go with it.
class Workshop {
 public:
  Workshop();
  Workshop(const Workshop&) = delete;
  Workshop& operator=(const Workshop&) = delete;
  ~Workshop();

  const std::filesystem::path& folder() const { return folder_; }

  /// Where to write what is to become `file`.
  std::filesystem::path draft_of(const std::filesystem::path& file) const;

  /// The file appears whole, so two processes may both make it, and either may be killed.
  void publish(const std::filesystem::path& file) const;

 private:
  std::filesystem::path folder_;
};

}  // namespace tw
