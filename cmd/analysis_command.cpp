#include <cstdlib>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "cmd/commands.hpp"
#include "experiments/host/host.hpp"
#include "toolchain_paths.hpp"

namespace tw {
namespace {

std::vector<std::string> python_command(std::vector<std::string> arguments) {
  const char* chosen = std::getenv("TWSTUDY_PYTHON");
  arguments.insert(arguments.begin(), {chosen != nullptr ? chosen : TWSTUDY_PYTHON, "-B",
                                       installed("share/twstudy/analysis")});
  return arguments;
}

RunError no_python() {
  return RunError("cannot start " + in_quotes(python_command({}).front()) +
                  "; install it, or set TWSTUDY_PYTHON to a Python 3.9 or later");
}

}  // namespace

void analysis_command(const std::vector<std::string>& arguments) {
  become(python_command(arguments));
  throw no_python();
}

std::string verdict_of(const std::string& results, const std::string& study) {
  const std::string path = std::filesystem::absolute(results);
  const ChildResult child = run_child({python_command({"verdict", path, study})});
  if (child.succeeded()) return child.output;
  if (child.errors.empty()) throw no_python();
  throw RunError(std::string(split(trim(child.errors), '\n').back()));
}

}  // namespace tw
