#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "experiments/descriptor.hpp"
#include "experiments/record.hpp"
#include "experiments/sweep/plan.hpp"

namespace tw {

/// A file of records, one on each line, that only grows. Different shards may share one.
class ResultsFile {
 public:
  using Visit = std::function<void(const Json& record)>;

  /// Opens or creates it, and shows `visit` each record, now and as they arrive. Throws InputError
  /// if it cannot be written, holds something else, or is in use for the same shard.
  ResultsFile(const std::filesystem::path& path, Shard shard, Visit visit);

  /// Reads what other shards have added. Then, if `wanted()`, adds the record and waits for the
  /// disk. Throws RunError, and leaves no part of the record behind.
  void append(const Json& record, const std::function<bool()>& wanted);

  /// Whether a last line that had been cut short was removed.
  bool mended() const { return mended_; }

 private:
  void catch_up();
  bool accept(std::string_view line);
  void finish_last_line(std::string_view line);

  std::string name_;
  Descriptor file_;
  Visit visit_;
  std::int64_t read_ = 0;  // bytes, all in whole lines
  std::uint64_t lines_ = 0;
  bool mended_ = false;
};

/// Shows `visit` the records of a file, up to its first line that is not one. It takes no lock, and
/// a file that cannot be read has no records.
void skim_records(const std::filesystem::path& path, const ResultsFile::Visit& visit);

}  // namespace tw
