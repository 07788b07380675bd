#include "experiments/config/input_files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <optional>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"
#include "experiments/config/catalog.hpp"

namespace tw {
namespace {

/// Only of a regular file, since reading would use up a pipe.
std::optional<std::string> hash_of_file(const std::string& path) {
  if (std::error_code unreadable; !std::filesystem::is_regular_file(path, unreadable)) return {};
  std::ifstream in(path, std::ios::binary);
  std::uint64_t hash = hash_of("");
  for (std::string part(1 << 16, '\0'); in;) {
    in.read(part.data(), std::ssize(part));
    hash = hash_of({part.data(), static_cast<std::size_t>(in.gcount())}, hash);
  }
  if (!in.eof()) return {};
  return fmt::format("{:016x}", hash);
}

/// Whether the path is a pipe, other than one that this process has open only for writing.
bool is_input_pipe(const std::string& path) {
  struct stat named {};
  if (stat(path.c_str(), &named) != 0 || !(S_ISFIFO(named.st_mode) || S_ISSOCK(named.st_mode)))
    return false;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd", unreadable)) {
    const int file = std::stoi(entry.path().filename());
    if (struct stat open{}; fstat(file, &open) == 0 && open.st_dev == named.st_dev &&
                            open.st_ino == named.st_ino &&
                            (fcntl(file, F_GETFL) & O_ACCMODE) == O_WRONLY)
      return false;
  }
  return true;
}

/// Calls `visit(parameter, text)` for each text that is not empty.
template <class Visit>
void for_each_text(const ModelInfo& model, ParameterValues values, Visit visit) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto* text = std::get_if<std::string>(&values[i]);
    if (text != nullptr && !text->empty()) visit(model.parameters[i], *text);
  }
}

std::string missing_text(const Parameter& parameter, const std::string& path) {
  return fmt::format(
      "parameter {0} is {1}, and no file of that name can be read; name one with --set {0}=FILE",
      parameter.name, in_quotes(path));
}

}  // namespace

InputHashes hash_inputs(const ModelInfo& model, ParameterValues values) {
  InputHashes hashes;
  for_each_text(model, values, [&](const Parameter& parameter, const std::string& text) {
    if (const auto hash = hash_of_file(text)) {
      hashes[parameter.name] = *hash;
    } else if (is_input_pipe(text)) {
      throw InputError(fmt::format(
          "parameter {} is {}, which is a pipe, and a run reads its input several times; save the "
          "input in a file",
          parameter.name, in_quotes(text)));
    } else if (parameter.type == Parameter::Type::file) {
      throw InputError(missing_text(parameter, text));
    }
  });
  return hashes;
}

std::vector<std::string> changed_inputs(const ModelInfo& model, ParameterValues values,
                                        const InputHashes& hashes) {
  std::vector<std::string> names;
  for_each_text(model, values, [&](const Parameter& parameter, const std::string& text) {
    const auto before = hashes.find(parameter.name);
    if (hash_of_file(text) !=
        (before != hashes.end() ? std::optional(before->second) : std::nullopt))
      names.push_back(parameter.name);
  });
  return names;
}

void blame_missing_input(const ModelInfo& model, ParameterValues values, std::string_view failure) {
  for_each_text(model, values, [&](const Parameter& parameter, const std::string& text) {
    const bool looks_like_file = looks_like_path(text) || failure.find(text) != failure.npos;
    if (looks_like_file && !hash_of_file(text))
      throw InputError(fmt::format("{}: {}", failure, missing_text(parameter, text)));
  });
}

}  // namespace tw
