#include "experiments/sweep/results_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include "base/errors.hpp"
#include "base/output_file.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t longest_line = 64 << 20;

// The locks are on byte ranges, which NFS also keeps, and go when the process does. Byte 0 guards
// the end of the file. Each shard holds its share of the rest for as long as it runs.
constexpr std::int64_t shard_bytes = 1LL << 30;

struct NotARecord : InputError {
  NotARecord(std::uint64_t line, const std::string& file)
      : InputError(fmt::format(
            "line {} of {} is not a record in UTF-8; name another file, or remove that line", line,
            file)) {}
};

class EndLock {
 public:
  explicit EndLock(const Descriptor& file) : file_(file) {
    checked(file.lock(F_OFD_SETLKW, F_WRLCK, 0, 1));
  }
  EndLock(const EndLock&) = delete;
  EndLock& operator=(const EndLock&) = delete;
  ~EndLock() { file_.lock(F_OFD_SETLK, F_UNLCK, 0, 1); }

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

/// Null if the line is not a record of any format.
Json record_in(std::string_view line) {
  const auto is_shallow = [](int depth, Json::parse_event_t, Json&) { return depth < 64; };
  Json record = Json::parse(line, is_shallow, false);  // what is deeper would overflow the stack
  const bool is_record = record.is_object() && record.contains("config") &&
                         record["schema"].is_number() && record["schema"] >= 1;
  return is_record ? record : Json();
}

}  // namespace

ResultsFile::ResultsFile(const fs::path& path, Shard shard, bool force, Visit visit, Say say,
                         const fs::path& root)
    : path_(path),
      name_(in_quotes(path.string())),
      shard_(shard),
      visit_(std::move(visit)),
      say_(std::move(say)) {
  open();
  try {
    if (const auto mount = node_local_locks(path, root)) sole_writer_.emplace(path, *mount);
    const EndLock end(*file_);
    read_or_replace(force);
  } catch (const std::system_error& error) {
    throw RunError(fmt::format("cannot resume from {}: {}", name_, error.code().message()));
  }
}

void ResultsFile::read_or_replace(bool force) try { catch_up(); } catch (const NotARecord&) {
  if (!trim(last_line_).empty() || is_results_file(path_)) throw;
  if (!force) throw InputError(foreign_file_text(path_));
  checked(ftruncate(file_->number(), 0));
  start_again();
}

void ResultsFile::open() {
  file_.emplace(open_results(path_));
  const auto edge = [&](unsigned index) { return 1 + shard_bytes * index / shard_.count; };
  if (file_->lock(F_OFD_SETLK, F_WRLCK, edge(shard_.index - 1), edge(shard_.index)) != 0) {
    throw InputError(
        errno == EAGAIN || errno == EACCES
            ? "another sweep is writing " + name_ + "; wait for it to end, or name another file"
            : "cannot lock " + name_ + "; name a file on a file system that has locks");
  }
}

void ResultsFile::append(const Json& record, const std::function<bool()>& wanted) {
  const auto addition = [&] { return wanted() ? json_text(record) : ""; };
  try {
    if (!has_its_name()) {
      start_again();
      open();
    }
    const EndLock end(*file_);
    if (was_written_over()) start_again();
    catch_up();
    if (may_have_lost_) restore();
    add(addition());
  } catch (const InputError& error) {
    rescue(error.what(), addition());
  } catch (const std::system_error& error) {
    const std::string cause = fmt::format("cannot add to {}: {}", name_, error.code().message());
    if (may_have_lost_) rescue(cause, addition());
    throw RunError(cause + "; make room, and the same command resumes");
  }
}

bool ResultsFile::has_its_name() const {
  struct stat named {};
  struct stat ours {};
  return stat(path_.c_str(), &named) == 0 && fstat(file_->number(), &ours) == 0 &&
         named.st_dev == ours.st_dev && named.st_ino == ours.st_ino;
}

/// Whatever removes a line moves the last one that was read.
bool ResultsFile::was_written_over() const {
  std::string found(last_line_.size(), '\0');
  checked(pread(file_->number(), found.data(), found.size(), read_ - std::ssize(found)));
  return found != last_line_;
}

void ResultsFile::start_again() {
  read_ = 0;
  lines_ = 0;
  last_line_.clear();
  for (auto& [run, copy] : copies_) copy.in_file = false;
  may_have_lost_ = true;
}

void ResultsFile::restore() {
  std::string lines;
  for (const auto& [run, copy] : copies_) lines += copy.in_file ? "" : copy.line;
  add(lines);
  may_have_lost_ = false;
  if (lines.empty()) return;
  say_(fmt::format("warning: {} was deleted or written over during the sweep, so {} put back",
                   name_,
                   counted(std::ranges::count(lines, '\n'), "record") +
                       (lines.find('\n') + 1 == lines.size() ? " was" : " were")));
}

void ResultsFile::add(const std::string& lines) {
  if (lines.empty()) return;
  try {
    file_->write(lines);
    checked(fdatasync(file_->number()));
  } catch (const std::system_error&) {
    checked(ftruncate(file_->number(), read_));
    throw;
  }
  catch_up();
}

/// What has the name cannot take the records, so they go to a new file.
void ResultsFile::rescue(const std::string& cause, const std::string& last_line) const {
  std::error_code none;
  for (const fs::path& folder : {path_.parent_path(), fs::temp_directory_path(none)}) {
    std::string name = folder / (path_.stem().string() + "-rescued-XXXXXX.jsonl");
    try {
      const Descriptor file(mkostemps(name.data(), 6, O_CLOEXEC));
      for (const auto& [run, copy] : copies_) file.write(copy.line);
      file.write(last_line);
      checked(fsync(file.number()));
    } catch (const std::system_error&) {
      continue;
    }
    throw RunError(
        fmt::format("{}. The sweep's records are in {}, and --out with that name resumes it", cause,
                    in_quotes(name)));
  }
  throw RunError(cause + ". No other file could take the sweep's records");
}

void ResultsFile::catch_up() {
  std::string rest;
  for (std::vector<char> block(1 << 16);;) {
    const auto count = checked(pread(file_->number(), block.data(), block.size(),
                                     read_ + static_cast<std::int64_t>(rest.size())));
    if (count == 0) break;
    std::size_t begin = 0;
    const std::size_t searched = rest.size();
    rest.append(block.data(), static_cast<std::size_t>(count));
    for (std::size_t end = rest.find('\n', searched);
         end != std::string::npos || rest.size() - begin > longest_line;
         end = rest.find('\n', begin)) {
      if (end == std::string::npos || !accept(std::string_view(rest).substr(begin, end - begin))) {
        throw NotARecord(lines_ + 1, name_);
      }
      ++lines_;
      if (!trim(std::string_view(rest).substr(begin, end - begin)).empty())
        last_line_.clear();  // a blank line marks no place
      last_line_.append(rest, begin, end + 1 - begin);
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
    if (visit_(record)) {
      const Json& sweep = record.at("sweep");
      const std::string run = fmt::format("{:05} {} {}", sweep.at("repeat").get<unsigned>(),
                                          sweep.at("point").dump(), record.contains("failed"));
      copies_[run] = {std::string(line) + '\n', true};
    }
  } catch (const Json::exception&) {
    return false;
  }
  return true;
}

/// A whole record gets its newline. One that was cut short goes, and its run is repeated. After a
/// crash of the machine it may be all zeros.
void ResultsFile::finish_last_line(std::string_view line) {
  if (accept(line)) {
    file_->write("\n");
    read_ += static_cast<std::int64_t>(line.size()) + 1;
    ++lines_;
    last_line_ = std::string(line) + '\n';
    return;
  }
  const bool began_as_record = line.starts_with(record_start) || record_start.starts_with(line) ||
                               (lines_ != 0 && line[0] == '{');
  const bool torn = (began_as_record && !Json::accept(line)) ||
                    (line[0] == '\0' && (lines_ != 0 || line.find_first_not_of('\0') == line.npos));
  if (!torn) throw NotARecord(lines_ + 1, name_);
  checked(ftruncate(file_->number(), read_));
  say_("the last line of the results was cut short; its run is repeated");
}

}  // namespace tw
