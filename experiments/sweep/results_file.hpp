#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "base/descriptor.hpp"
#include "experiments/record/record.hpp"
#include "experiments/sweep/node_locks.hpp"
#include "experiments/sweep/plan.hpp"

namespace tw {

/// A file of records, one on each line, that only grows. Different shards may share one.
///
/// If it is deleted, replaced or written over, as by an editor, the records of this sweep are put
/// back in the file that has the name.
class ResultsFile {
 public:
  /// Returns whether the record belongs to this sweep.
  using Visit = std::function<bool(const Json& record)>;
  using Say = std::function<void(const std::string&)>;

  /// Opens or creates it, and shows `visit` each record, now and as they arrive. Throws InputError
  /// if it cannot be written, is in use, or holds something else. With `force`, it empties a file
  /// that holds no results. `root` is where /proc is found.
  ResultsFile(const std::filesystem::path& path, Shard shard, bool force, Visit visit, Say say,
              const std::filesystem::path& root = "/");

  /// Reads what other shards have added. Then, if `wanted()`, adds the record and waits for the
  /// disk. Throws RunError, and leaves no part of the record behind.
  void append(const Json& record, const std::function<bool()>& wanted);

  /// Makes sure that the file still has every record of this sweep. Throws RunError.
  void verify() {
    append({}, [] { return false; });
  }

 private:
  void open();
  void read_or_replace(bool force);
  bool has_its_name() const;
  bool was_written_over() const;
  void start_again();
  void restore();
  void add(const std::string& lines);
  [[noreturn]] void rescue(const std::string& cause, const std::string& last_line) const;

  void catch_up();
  bool accept(std::string_view line);
  void finish_last_line(std::string_view line);

  std::filesystem::path path_;
  std::string name_;
  Shard shard_;
  Visit visit_;
  Say say_;
  std::optional<Descriptor> file_;
  std::optional<SoleWriter> sole_writer_;

  std::int64_t read_ = 0;  // bytes, all in whole lines
  std::uint64_t lines_ = 0;
  std::string last_line_;  // of those, with its newline

  struct Copy {
    std::string line;
    bool in_file;
  };
  std::map<std::string, Copy> copies_;  // of this sweep's records, by their runs
  bool may_have_lost_ = false;
};

}  // namespace tw
