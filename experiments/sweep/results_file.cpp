#include "experiments/sweep/results_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <fstream>
#include <memory>

#include "experiments/parse.hpp"
#include "sim/errors.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t longest_line = 64 << 20;

// The locks are on byte ranges, which NFS also keeps, and go when the process does. Byte 0 guards
// the end of the file. Each shard holds its share of the rest for as long as it runs.
constexpr std::int64_t shard_bytes = 1LL << 30;

int lock(const Descriptor& file, int command, short type, std::int64_t begin, std::int64_t end) {
  struct flock range {};
  range.l_type = type;
  range.l_whence = SEEK_SET;
  range.l_start = begin;
  range.l_len = end - begin;
  return fcntl(file.number(), command, &range);
}

class EndLock {
 public:
  explicit EndLock(const Descriptor& file) : file_(file) {
    checked(lock(file, F_OFD_SETLKW, F_WRLCK, 0, 1));
  }
  EndLock(const EndLock&) = delete;
  EndLock& operator=(const EndLock&) = delete;
  ~EndLock() { lock(file_, F_OFD_SETLK, F_UNLCK, 0, 1); }

 private:
  const Descriptor& file_;
};

Descriptor open_results(const fs::path& path) try {
  if (fs::exists(path) && !fs::is_regular_file(path))
    throw std::system_error(fs::is_directory(path) ? EISDIR : ESPIPE, std::generic_category());
  Descriptor file(path, O_RDWR | O_CREAT | O_APPEND);
  // The file's name must reach the disk too. Not every folder can be opened for that.
  const int folder = open(fs::canonical(path).parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder >= 0) fsync(Descriptor(folder).number());
  return file;
} catch (const std::system_error& error) {
  throw InputError(
      fmt::format("cannot write {}: {}; name a plain file in a folder that you can write",
                  in_quotes(path.string()), error.code().message()));
}

/// Far deeper than any record, and shallow enough for the stack.
bool nests_too_deep(std::string_view line) {
  int depth = 0;
  bool in_text = false;
  for (std::size_t i = 0; i < line.size() && depth <= 64; ++i) {
    const char c = line[i];
    if (c == '\\') ++i;
    if (c == '"') in_text = !in_text;
    if (!in_text)
      depth += static_cast<int>(c == '[' || c == '{') - static_cast<int>(c == ']' || c == '}');
  }
  return depth > 64;
}

/// Null if the line is not a record of any format.
Json record_in(std::string_view line) {
  if (nests_too_deep(line)) return {};
  Json record = Json::parse(line, nullptr, false);
  const bool is_record =
      record.is_object() && record.contains("schema") && record.contains("config");
  return is_record ? record : Json();
}

}  // namespace

void skim_records(const fs::path& path, const ResultsFile::Visit& visit) try {
  if (std::error_code unreadable; !fs::is_regular_file(path, unreadable)) return;
  std::ifstream in(path);
  const auto line = std::make_unique_for_overwrite<char[]>(longest_line);
  while (in.getline(line.get(), longest_line)) {
    if (trim(line.get()).empty()) continue;
    const Json record = record_in(line.get());
    if (record.is_null()) return;
    visit(record);
  }
} catch (const Json::exception&) {
  // `visit` found that it is no record after all.
}

ResultsFile::ResultsFile(const fs::path& path, Shard shard, Visit visit)
    : name_(in_quotes(path.string())), file_(open_results(path)), visit_(std::move(visit)) {
  const auto edge = [&](unsigned index) { return 1 + shard_bytes * index / shard.count; };
  if (lock(file_, F_OFD_SETLK, F_WRLCK, edge(shard.index - 1), edge(shard.index)) != 0) {
    throw InputError(
        errno == EAGAIN || errno == EACCES
            ? "another sweep is writing " + name_ + "; wait for it to end, or name another file"
            : "cannot lock " + name_ + "; name a file on a file system that has locks");
  }
  try {
    const EndLock end(file_);
    catch_up();
  } catch (const std::system_error& error) {
    throw RunError(fmt::format("cannot resume from {}: {}", name_, error.code().message()));
  }
}

void ResultsFile::append(const Json& record, const std::function<bool()>& wanted) {
  try {
    const EndLock end(file_);
    catch_up();
    if (!wanted()) return;
    try {
      file_.write(json_text(record));
      checked(fdatasync(file_.number()));
    } catch (const std::system_error&) {
      checked(ftruncate(file_.number(), read_));
      throw;
    }
    catch_up();
  } catch (const std::system_error& error) {
    throw RunError(fmt::format("cannot add to {}: {}; make room, and the same command resumes",
                               name_, error.code().message()));
  }
}

void ResultsFile::catch_up() {
  std::string rest;
  for (std::vector<char> block(1 << 16);;) {
    const auto count = checked(pread(file_.number(), block.data(), block.size(),
                                     read_ + static_cast<std::int64_t>(rest.size())));
    if (count == 0) break;
    std::size_t begin = 0;
    const std::size_t searched = rest.size();
    rest.append(block.data(), static_cast<std::size_t>(count));
    for (std::size_t end = rest.find('\n', searched);
         end != std::string::npos || rest.size() - begin > longest_line;
         end = rest.find('\n', begin)) {
      if (end == std::string::npos || !accept(std::string_view(rest).substr(begin, end - begin))) {
        throw InputError(fmt::format(
            "line {} of {} is not a record in UTF-8; name another file, or remove that line",
            lines_ + 1, name_));
      }
      ++lines_;
      begin = end + 1;
    }
    read_ += static_cast<std::int64_t>(begin);
    rest.erase(0, begin);
  }
  if (!rest.empty()) finish_last_line(rest);
}

/// False if the line is neither blank nor a record.
bool ResultsFile::accept(std::string_view line) {
  if (trim(line).empty()) return true;
  const Json record = record_in(line);
  if (record.is_null()) return false;
  if (record["schema"] != record_schema) {
    throw InputError(fmt::format(
        "{} has records of a later twstudy; use that one, or name another file", name_));
  }
  try {
    visit_(record);
  } catch (const Json::exception&) {
    return false;
  }
  return true;
}

/// A whole record gets its newline. One that was cut short goes, and its run is repeated. After a
/// crash of the machine it may be all zeros.
void ResultsFile::finish_last_line(std::string_view line) {
  if (accept(line)) {
    file_.write("\n");
    read_ += static_cast<std::int64_t>(line.size()) + 1;
    ++lines_;
    return;
  }
  const std::string_view start = R"({"schema")";
  const bool torn = line.starts_with(start) || start.starts_with(line) || line[0] == '\0' ||
                    (lines_ != 0 && line[0] == '{' && !Json::accept(line));
  if (!torn)
    throw InputError(
        fmt::format("line {} of {} is not a record; name another file, or remove that line",
                    lines_ + 1, name_));
  checked(ftruncate(file_.number(), read_));
  mended_ = true;
}

}  // namespace tw
