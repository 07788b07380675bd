#include "experiments/compile/cache.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <chrono>
#include <random>

#include "base/descriptor.hpp"
#include "base/errors.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

/// What is in the cache gets run, so nobody else may be able to write there.
bool is_private(const fs::path& folder) {
  struct stat status {};
  return stat(folder.c_str(), &status) == 0 && status.st_uid == geteuid() &&
         (status.st_mode & (S_IWGRP | S_IWOTH)) == 0 && access(folder.c_str(), W_OK) == 0;
}

/// A batch job may have no home, or one that it can only read.
fs::path find_cache() {
  std::error_code ignored;
  std::vector<fs::path> places;
  if (const char* named = std::getenv("XDG_CACHE_HOME"))
    places.push_back(fs::path(named) / "twstudy");
  if (const char* home = std::getenv("HOME")) places.push_back(fs::path(home) / ".cache/twstudy");
  places.push_back(fs::temp_directory_path(ignored) / fmt::format("twstudy-{}", geteuid()));
  for (const fs::path& place : places) {
    if (!place.is_absolute()) continue;
    fs::create_directories(place.parent_path(), ignored);
    mkdir(place.c_str(), S_IRWXU);
    if (fs::path real = fs::canonical(place, ignored); is_private(real)) return real;
  }
  throw RunError(
      "there is nowhere to keep compiled models; set XDG_CACHE_HOME to a folder of yours");
}

}  // namespace

std::string key_of(const std::vector<std::string>& inputs) {
  std::uint64_t hash = hash_of("");
  for (const std::string& each : inputs) hash = hash_of({each.c_str(), each.size() + 1}, hash);
  return fmt::format("{:016x}", hash);
}

std::string key_of_code(std::string_view code) {
  std::uint64_t hash = hash_of("");
  while (!code.empty()) {
    const std::string_view line = code.substr(0, code.find('\n'));
    code.remove_prefix(std::min(code.size(), line.size() + 1));
    const bool names_file = line.starts_with("# ");
    hash = hash_of("\n", hash_of(names_file ? line.substr(0, line.find('"')) : line, hash));
  }
  return std::to_string(hash);
}

fs::path cache_folder(const std::string& key) {
  static const fs::path cache = find_cache();
  const auto now = fs::file_time_type::clock::now();
  fs::path folder = cache / (key + ".built");
  std::error_code taken;  // by another process that does the same
  if (fs::create_directory(folder)) {
    for (const fs::directory_entry& entry : fs::directory_iterator(cache)) {
      const auto used = entry.last_write_time(taken);
      if (!taken && entry.path().extension() == ".built" && now - used > std::chrono::days(30))
        fs::remove_all(entry.path(), taken);
    }
  }
  fs::last_write_time(folder, now, taken);
  return folder;
}

Workshop::Workshop() {
  std::random_device random;
  folder_ = cache_folder(fmt::format("draft-{:08x}{:08x}", random(), random()));
}

Workshop::~Workshop() {
  std::error_code ignored;
  fs::remove_all(folder_, ignored);
}

fs::path Workshop::draft_of(const fs::path& file) const {
  return folder_ / (key_of({file.parent_path()}) + '-' + file.filename().string());
}

void Workshop::publish(const fs::path& file) const {
  checked(fsync(Descriptor(draft_of(file), O_RDONLY).number()));
  fs::rename(draft_of(file), file);
}

}  // namespace tw
