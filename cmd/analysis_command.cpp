#include "cmd/analysis_command.hpp"

#include <cstdlib>

#include "experiments/child.hpp"
#include "experiments/host.hpp"
#include "experiments/parse.hpp"
#include "sim/errors.hpp"

namespace tw {
namespace {

/// The first python3 on PATH is often a private one, without the system's packages.
std::vector<std::string> pythons() {
  if (const char* chosen = std::getenv("TWSTUDY_PYTHON")) return {chosen};
  std::vector<std::string> found;
  const char* path = std::getenv("PATH");
  for (const std::string_view folder : split(path != nullptr ? path : "", ':')) {
    if (folder.starts_with('/')) found.push_back(std::string(folder) + "/python3");
  }
  found.emplace_back("/usr/bin/python3");
  return found;
}

}  // namespace

void analysis_command(const std::vector<std::string>& arguments) {
  const bool draws = arguments.front() != "export";
  // With -c the working folder is on the path, where it could shadow a module.
  const std::string probe =
      std::string(
          "import sys; sys.path[:] = filter(None, sys.path); assert sys.version_info >= (3, 9)") +
      (draws ? "; import matplotlib" : "");
  for (const std::string& python : pythons()) {
    if (!run_child({{python, "-c", probe}}).succeeded()) continue;
    std::vector<std::string> command{python, "-B", installed("share/twstudy/analysis")};
    command.insert(command.end(), arguments.begin(), arguments.end());
    become(command);
  }
  throw RunError(std::string("found no Python 3.9 or later") +
                 (draws ? " with matplotlib; install python3-matplotlib" : "; install python3") +
                 ", or set TWSTUDY_PYTHON to one");
}

}  // namespace tw
