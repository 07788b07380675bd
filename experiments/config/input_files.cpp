#include "experiments/config/input_files.hpp"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>
#include <optional>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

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

}  // namespace

InputHashes hash_inputs(const ModelInfo& model, ParameterValues values) {
  InputHashes hashes;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Parameter& parameter = model.parameters[i];
    if (parameter.type != Parameter::Type::file) continue;
    const auto& path = std::get<std::string>(values[i]);
    if (path.empty()) continue;
    if (const auto hash = hash_of_file(path)) {
      hashes[parameter.name] = *hash;
      continue;
    }
    std::error_code unreadable;
    throw InputError(fmt::format(
        "parameter {} is {}, {}", parameter.name, in_quotes(path),
        std::filesystem::is_fifo(path, unreadable)
            ? "which is a pipe, and a run reads its input several times; save the input in a file"
            : fmt::format("and no file of that name can be read; name one with --set {}=FILE",
                          parameter.name)));
  }
  return hashes;
}

InputHashes hash_inputs(const std::vector<std::string>& files) {
  InputHashes hashes;
  for (const std::string& path : files) {
    if (path.starts_with("/proc/") || path.starts_with("/sys/")) continue;
    if (const auto hash = hash_of_file(path)) hashes[path] = *hash;
  }
  return hashes;
}

std::vector<std::string> changed_inputs(const ModelInfo& model, ParameterValues values,
                                        const InputHashes& hashes) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto before = hashes.find(model.parameters[i].name);
    if (before != hashes.end() && hash_of_file(std::get<std::string>(values[i])) != before->second)
      names.push_back(before->first);
  }
  return names;
}

}  // namespace tw
