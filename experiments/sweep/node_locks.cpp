#include "experiments/sweep/node_locks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "experiments/host.hpp"
#include "experiments/parse.hpp"
#include "sim/errors.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

// Of Lustre, GFS2 and OCFS2, NFS and SMB.
constexpr std::array<std::string_view, 6> local_options{
    "localflock", "localflocks", "nolock", "local_lock=all", "local_lock=posix", "nobrl"};

/// Linux writes a space in a path as \040.
std::string unescaped(std::string_view field) {
  std::string text;
  for (std::size_t i = 0; i < field.size(); ++i) {
    const bool escape = field[i] == '\\' && i + 3 < field.size();
    text += escape ? static_cast<char>(std::stoi(std::string(field.substr(i + 1, 3)), nullptr, 8))
                   : field[i];
    i += escape ? 3 : 0;
  }
  return text;
}

}  // namespace

std::optional<std::string> node_local_locks(const fs::path& file, const fs::path& root) {
  std::error_code unreadable;
  const fs::path real = fs::weakly_canonical(fs::absolute(file), unreadable);
  std::optional<std::string> found;
  std::size_t longest = 0;
  std::ifstream in(root / "proc/self/mounts");
  for (std::string line; std::getline(in, line);) {
    const std::vector<std::string_view> fields = split(line, ' ');
    if (fields.size() < 4) continue;
    const fs::path mount = unescaped(fields[1]);
    const bool holds_file =
        std::mismatch(mount.begin(), mount.end(), real.begin(), real.end()).first == mount.end();
    if (!holds_file || mount.native().size() < longest) continue;
    longest = mount.native().size();
    found.reset();
    const std::vector<std::string_view> options = split(fields[3], ',');
    if (const auto option = std::ranges::find_first_of(options, local_options);
        option != options.end()) {
      found = fmt::format("{} ({}) is mounted with {}, so its locks hold on one node only",
                          in_quotes(mount.string()), fields[2], *option);
    }
  }
  return found;
}

SoleWriter::SoleWriter(const fs::path& results, const std::string& mount)
    : path_(fs::weakly_canonical(results) += ".writer") {
  const std::string host = system_name().host;
  const int created = open(path_.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (created < 0 && errno != EEXIST) {
    throw InputError(fmt::format(
        "{}, and {} cannot be made in their place; name a file in a folder that you can write",
        mount, in_quotes(path_.string())));
  }
  const std::string holder = created >= 0 ? host : first_line(path_);
  if (holder == host) {
    file_.emplace(created >= 0 ? created : open(path_.c_str(), O_RDWR | O_CLOEXEC));
    if (file_->lock(F_OFD_SETLK, F_WRLCK, 0, 1) == 0) {
      if (created >= 0) file_->write(host + '\n');
      return;
    }
  }
  throw InputError(fmt::format(
      "a sweep on host {} is writing {}, and {}; give each shard its own --out, or delete {} if "
      "that sweep has died",
      in_quotes(holder), in_quotes(results.string()), mount, in_quotes(path_.string())));
}

SoleWriter::~SoleWriter() { unlink(path_.c_str()); }

}  // namespace tw
