// A program runs in each pass, and only one of those may change files. twstudy replaces the C
// library's functions that name a file, so that they ask the FileRouter of the calling rank.
#pragma once

#include <sys/types.h>

#include <cstdio>
#include <map>
#include <memory>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "base/descriptor.hpp"

namespace tw {

std::string path_of(const Descriptor& file);

/// What the passes of one program have done to files. Paths are absolute.
struct FileHistory {
  std::map<std::string, std::string> read;  // with the names that the program used

  // Of the pass whose files count:
  std::set<std::string, std::greater<>> created;
  std::map<std::string, off_t> lengths;  // before it added to them
  std::map<std::string, std::unique_ptr<Descriptor>>
      originals;  // of those that it read and changed

  /// For when that pass must start again.
  void take_back();
};

/// A pass whose files do not count writes to copies in memory, and sees the other files as they
/// were before any pass.
class FileRouter {
 public:
  struct Intent {
    bool reads = false;
    bool writes = false;
    bool keeps = false;  // what the file holds
    bool creates = false;
  };

  FileRouter(bool is_real, FileHistory& history) : is_real_(is_real), history_(history) {}
  FileRouter(const FileRouter&) = delete;
  FileRouter& operator=(const FileRouter&) = delete;

  /// Closes what the program has left open.
  ~FileRouter();

  bool is_real() const { return is_real_; }

  /// The path to use in place of `name`.
  std::string route(const char* name, Intent intent);

  /// Does to the file at `name` what was done to its `draft`. If `descriptor` is still open on
  /// that, it then stands for the file. Throws RunError.
  void publish(const Descriptor& draft, const std::string& name, Intent intent, int descriptor);

  /// These return true if the call is to be made. If not, it counts as made.
  bool makes_folder(const char* name);
  bool removes(const char* name);
  bool renames(const char* from, const char* to);

  void opened(std::FILE* file);
  void closed(std::FILE* file);
  void opened(int descriptor);

  /// Nothing reads back what events write. So unless it counts, it is dropped from now on.
  void start_events();

 private:
  void note_write(const std::string& path, Intent intent);
  std::string shadow_of(const std::string& path) const;

  bool is_real_;
  FileHistory& history_;
  std::mutex mutex_;
  bool drops_ = false;
  std::map<std::string, std::string> shadows_;
  std::vector<std::unique_ptr<Descriptor>> copies_;
  std::set<std::FILE*> streams_;
  std::map<int, ino_t> descriptors_;  // which the program may have closed since
};

}  // namespace tw
