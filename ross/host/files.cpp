#include "ross/host/files.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>

#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr const char* no_file = "/proc/self/none";
constexpr const char* some_folder = "/tmp";

std::string full_path(const char* name) {
  std::error_code no_folder;
  const fs::path path = fs::absolute(name, no_folder).lexically_normal();
  return path.has_filename() ? path : path.parent_path();
}

fs::file_status status_of(const std::string& path) {
  std::error_code absent;
  return fs::status(path, absent);
}

void copy_contents(const std::string& from, const std::string& to) {
  std::ofstream(to, std::ios::binary) << std::ifstream(from, std::ios::binary).rdbuf();
}

std::unique_ptr<Descriptor> copy_in_memory(const std::string& path) {
  auto copy = std::make_unique<Descriptor>(memfd_create("twstudy-file", MFD_CLOEXEC));
  copy_contents(path, path_of(*copy));
  return copy;
}

ino_t inode_of(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 ? status.st_ino : 0;
}

}  // namespace

std::string path_of(const Descriptor& file) {
  return "/proc/self/fd/" + std::to_string(file.number());
}

void FileHistory::take_back() {
  std::error_code left;
  for (const auto& [path, length] : std::exchange(lengths, {})) fs::resize_file(path, length, left);
  for (const auto& [path, copy] : std::exchange(originals, {})) copy_contents(path_of(*copy), path);
  for (const std::string& path : std::exchange(created, {})) fs::remove(path, left);
}

FileRouter::~FileRouter() {
  std::fflush(nullptr);
  for (std::FILE* const stream : streams_) std::fclose(stream);
  for (const auto& [descriptor, inode] : descriptors_) {
    if (inode_of(descriptor) == inode) close(descriptor);
  }
}

std::string FileRouter::shadow_of(const std::string& path) const {
  if (const auto found = shadows_.find(path); found != shadows_.end()) return found->second;
  if (const auto found = history_.originals.find(path); found != history_.originals.end())
    return path_of(*found->second);
  return history_.created.contains(path) ? no_file : path;
}

void FileRouter::note_write(const std::string& path, Intent intent) {
  const fs::file_status status = status_of(path);
  if (!fs::exists(status)) history_.created.insert(path);
  if (!fs::is_regular_file(status) || history_.created.contains(path) ||
      history_.originals.contains(path))
    return;
  if (history_.read.contains(path)) {
    history_.originals[path] = copy_in_memory(path);
  } else if (intent.keeps) {
    history_.lengths.try_emplace(path, fs::file_size(path));
  }
}

std::string FileRouter::route(const char* name, Intent intent) {
  const std::lock_guard lock(mutex_);
  const std::string path = full_path(name);
  if (intent.reads && intent.keeps && !shadows_.contains(path) && !history_.created.contains(path))
    history_.read.try_emplace(path, name);
  if (is_real_) {
    if (intent.writes) note_write(path, intent);
    return name;
  }
  std::string seen = shadow_of(path);
  if (!intent.writes) return seen != path ? seen : name;
  const fs::file_status status = status_of(seen);
  if (fs::is_directory(status) || (!fs::exists(status) && !intent.creates)) return seen;
  if (fs::is_other(status) || (drops_ && !intent.reads)) return "/dev/null";
  if (shadows_.contains(path) && seen != no_file) return seen;
  const bool needs_contents = intent.keeps && history_.read.contains(path);
  return shadows_[path] =
             path_of(*copies_.emplace_back(copy_in_memory(needs_contents ? seen : no_file)));
}

void FileRouter::publish(const Descriptor& draft, const std::string& name, Intent intent,
                         int descriptor) try {
  const int flags =
      (intent.reads ? O_RDWR : O_WRONLY) | O_CREAT | (intent.keeps ? O_APPEND : O_TRUNC);
  const Descriptor file(route(name.c_str(), intent), flags);
  std::ifstream written(path_of(draft), std::ios::binary);
  file.write(std::string(std::istreambuf_iterator<char>(written), {}));
  if (inode_of(descriptor) == inode_of(draft.number())) checked(dup2(file.number(), descriptor));
} catch (const std::system_error& error) {
  throw RunError("cannot write " + in_quotes(name) + ": " + error.code().message());
}

bool FileRouter::makes_folder(const char* name) {
  const std::lock_guard lock(mutex_);
  is_real_ ? note_write(full_path(name), {}) : void(shadows_[full_path(name)] = some_folder);
  return is_real_;
}

bool FileRouter::removes(const char* name) {
  const std::lock_guard lock(mutex_);
  const std::string path = full_path(name);
  if (!is_real_) {
    shadows_[path] = no_file;
  } else if (fs::exists(status_of(path))) {
    note_write(path, {});
  }
  return is_real_;
}

bool FileRouter::renames(const char* from, const char* to) {
  {
    const std::lock_guard lock(mutex_);
    const std::string path = full_path(from);
    if (is_real_) {
      note_write(full_path(to), {});
    } else {
      // A later write there must not reach the real file.
      shadows_[full_path(to)] = path_of(*copies_.emplace_back(copy_in_memory(shadow_of(path))));
    }
  }
  return removes(from);
}

void FileRouter::opened(std::FILE* file) {
  const std::lock_guard lock(mutex_);
  if (file != nullptr) streams_.insert(file);
}

void FileRouter::closed(std::FILE* file) {
  const std::lock_guard lock(mutex_);
  streams_.erase(file);
}

void FileRouter::opened(int descriptor) {
  const std::lock_guard lock(mutex_);
  if (descriptor >= 0) descriptors_[descriptor] = inode_of(descriptor);
}

void FileRouter::start_events() {
  if (is_real_) return;
  drops_ = true;
  const Descriptor nowhere("/dev/null", O_WRONLY);
  const auto drop = [&](int descriptor) {
    return (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_WRONLY &&
           dup2(nowhere.number(), descriptor) >= 0;
  };
  for (std::FILE* const stream : streams_) drop(fileno(stream));
  for (auto& [descriptor, inode] : descriptors_) {
    if (inode_of(descriptor) == inode && drop(descriptor)) inode = inode_of(descriptor);
  }
}

}  // namespace tw
