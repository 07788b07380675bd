#include "base/output_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <fstream>
#include <random>
#include <system_error>

#include "base/descriptor.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(int error) { throw std::system_error(error, std::generic_category()); }

/// A new file beside `target`, which is removed unless it takes the target's place.
class Draft {
 public:
  explicit Draft(const fs::path& target)
      : path_(target.parent_path() / fmt::format(".twstudy-{:08x}.tmp", std::random_device()())),
        file_(path_, O_WRONLY | O_CREAT | O_EXCL) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() { unlink(path_.c_str()); }

  void write(std::string_view content) const { file_.write(content); }

  void replace(const fs::path& target) const {
    if (struct stat old{}; stat(target.c_str(), &old) == 0) fchmod(file_.number(), old.st_mode);
    checked(fsync(file_.number()));
    checked(rename(path_.c_str(), target.c_str()));
  }

 private:
  fs::path path_;
  Descriptor file_;
};

/// Stops at a link in /proc, which stands for an open descriptor such as /dev/stdout.
fs::path follow_links(fs::path path) {
  for (int links = 0; fs::is_symlink(path); ++links) {
    if (links == 40) fail(ELOOP);
    const fs::path folder = fs::canonical(fs::absolute(path).parent_path());
    if (folder.string().starts_with("/proc/")) break;
    path = folder / fs::read_symlink(path);
  }
  return path;
}

/// Longer than any output but a results file. Empty unless it is a plain file that can be read.
std::string start_of(const fs::path& path) {
  std::error_code unreadable;
  const std::uintmax_t size = fs::file_size(path, unreadable);
  std::string content(unreadable ? 0 : std::min<std::uintmax_t>(size, 64 << 20), '\0');
  if (!content.empty())
    std::ifstream(path, std::ios::binary).read(content.data(), std::ssize(content));
  return content;
}

bool holds_results(std::string text) {
  if (text.starts_with("\x1f\x8b")) return true;  // the one thing here that people compress
  std::erase_if(text, [](char c) { return c <= ' ' || c > '~'; });  // however it was saved
  const std::size_t first = text.find(R"("schema":)");
  return first != text.npos &&
         (first != text.rfind(R"("schema":)") || text.find(R"("sweep":)") != text.npos);
}

}  // namespace

bool is_results_file(const fs::path& path) { return holds_results(start_of(path)); }

std::string foreign_file_text(const fs::path& path) {
  return in_quotes(path.string()) +
         " is not an earlier output of this command; name another file, or add --force to replace "
         "it";
}

OutputFile::OutputFile(const fs::path& path, IsOwn is_own, bool force)
    : is_own_(is_own), force_(force), given_(path) {
  try {
    if (path.empty()) fail(ENOENT);
    target_ = follow_links(fs::absolute(path));  // the model may change the working folder
    const fs::file_status status = fs::status(target_);
    if (fs::is_directory(status) || !target_.has_filename()) fail(EISDIR);
    if (fs::exists(status)) checked(access(target_.c_str(), W_OK));
    in_place_ = fs::is_symlink(target_) || fs::is_other(status);
    if (!in_place_) Draft(target_).write("\n");  // a byte finds a full disk too
  } catch (const std::system_error& error) {
    throw InputError(fmt::format("cannot write {}: {}; name a file in a folder that you can write",
                                 in_quotes(given_.string()), error.code().message()));
  }
  if (const std::string why = obstacle(); !why.empty()) throw InputError(why);
}

/// Why the file must not be written, if it must not. What is written in place is only added.
std::string OutputFile::obstacle() const {
  if (in_place_) return {};
  const std::string content = start_of(target_);
  if (holds_results(content)) {
    return in_quotes(given_.string()) +
           " is a results file, which --out never replaces; name another file";
  }
  return force_ || content.empty() || is_own_(content) ? "" : foreign_file_text(given_);
}

void OutputFile::write(std::string_view content) const {
  if (const std::string why = obstacle(); !why.empty()) throw RunError(why);  // it may be new
  try {
    if (in_place_) return Descriptor(target_, O_WRONLY | O_APPEND).write(content);
    const Draft draft(target_);
    draft.write(content);
    draft.replace(target_);
  } catch (const std::system_error& error) {
    throw RunError(
        fmt::format("cannot write {}: {}", in_quotes(given_.string()), error.code().message()));
  }
}

}  // namespace tw
