#include "experiments/compile/toolchain.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <future>

#include "base/errors.hpp"
#include "base/launch_cpus.hpp"
#include "base/parse.hpp"
#include "experiments/compile/cache.hpp"
#include "experiments/host/host.hpp"
#include "sim/module/module_file.hpp"
#include "toolchain_paths.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

/// The flags that tell the preprocessor what to do. Clang does not know all of GCC's others.
Words of_preprocessor(const Words& flags) {
  Words kept;
  bool is_value = false;
  for (const std::string& flag : flags) {
    const auto starts = [&](std::string_view start) { return flag.starts_with(start); };
    const bool is_kept = std::ranges::any_of(std::array{"-I", "-D", "-U", "-i", "-std="}, starts);
    if (is_kept || is_value) kept.push_back(flag);
    is_value = is_kept && std::ranges::count(Words{"-I", "-D", "-U", "-isystem", "-iquote",
                                                   "-idirafter", "-include"},
                                             flag) != 0;
  }
  return kept;
}

}  // namespace

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Words words_in_variable(const char* name) {
  const char* text = std::getenv(name);
  return shell_words(name, text != nullptr ? text : "");
}

fs::path internal_file(const fs::path& name) { return installed("share/twstudy/internal") / name; }

bool has_ending(const fs::path& file, const Words& endings) {
  return std::ranges::count(endings, folded(file.extension().string())) != 0;
}

Toolchain::Toolchain(const std::atomic<bool>* interrupt)
    : interrupt_(interrupt),
      program_{TWSTUDY_COMPILER},
      flags_(shell_words("CMAKE_CXX_FLAGS", TWSTUDY_COMPILER_FLAGS) +
             Words{"-std=c++20", "-O3", "-pipe", "-I" + installed("include").string(),
                   "-I" + installed("share/twstudy/internal").string()}) {}

Toolchain Toolchain::with_users_program() const {
  Toolchain own = *this;
  if (Words named = words_in_variable("CXX"); !named.empty()) own.program_ = std::move(named);
  return own;
}

/// As in a CMake build, CXXFLAGS do not undo -O3.
Toolchain Toolchain::for_user(const Words& flags) const {
  Toolchain own = with_users_program();
  own.flags_ = flags_ + words_in_variable("CXXFLAGS") + Words{"-O3"} + flags;
  return own;
}

bool Toolchain::has_rcc() { return !std::string_view(TWSTUDY_RCC_CLANG).empty(); }

std::string Toolchain::stamp() { return std::string(ModuleFile::stamp) + TWSTUDY_RCC_CLANG; }

/// A compiler runs faster on huge pages.
Words Toolchain::launcher(const fs::path& scratch) {
  return {"env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1", "TMPDIR=" + scratch.string()};
}

Words Toolchain::marks() const {
  return {fmt::format("-DTWSTUDY_STAMP=\"{}\"", ModuleFile::stamp),
          fmt::format("-DTWSTUDY_RUNTIME=\"{}\"",
                      trim(output_of({"-print-file-name=libstdc++.so.6"})))};
}

fs::path Toolchain::shared_folder() const {
  const std::string version = output_of({"-E", "-dM", "-xc++", "/dev/null"});
  return cache_folder(key_of(compiler() + Words{stamp(), version}));
}

Words Toolchain::flags_of(const fs::path& folder, const Words& names) const {
  Words arguments{"-E", "-P", "-xc++", internal_file(folder / "flags.txt")};
  for (const std::string& name : names) arguments.push_back("-D" + name);
  std::string text = require_output(program_ + arguments);
  std::ranges::replace(text, '\n', ' ');
  return shell_words("flags.txt", text);
}

std::string Toolchain::output_of(const Words& arguments) const {
  return require_output(compiler() + arguments);
}

std::string Toolchain::require_output(const Words& command) const {
  ChildResult result = std::move(run({command}).front());
  require(result);
  return std::move(result.output);
}

Words Toolchain::rcc(const Words& arguments) const {
  // A checkout leaves rcc, which is slow to build, until a model needs it.
  const fs::path builder = installed("lib/twstudy/build-rcc");
  const fs::path packaged = installed("bin/twstudy-rcc");  // there, bin/rcc may be Qt's
  const fs::path program = fs::exists(packaged) ? packaged : installed("bin/rcc");
  if (fs::exists(builder)) {
    if (!fs::exists(program)) std::fputs("twstudy: building rcc, once\n", stderr);
    const ChildResult built = run({{builder}}).front();
    if (!built.succeeded())
      throw RunError("rcc did not build; to see why, run " + builder.string());
  }
  return Words{program, "--compiler=" + shell_text(program_)} + arguments + Words{"--"} +
         of_preprocessor(flags_);
}

std::vector<ChildResult> Toolchain::run(const std::vector<Words>& commands) const {
  constexpr double bytes_of_compiler = 1 << 30;
  const double room = std::min({static_cast<double>(launch_cpus().size()),
                                std::ceil(cpu_quota().value_or(HUGE_VAL)),
                                static_cast<double>(available_memory()) / bytes_of_compiler});
  std::vector<ChildResult> results(commands.size());
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t i = next++; i < commands.size(); i = next++) {
      results[i] = run_child({.command = commands[i], .interrupt = interrupt_, .is_group = true});
      if (!results[i].succeeded()) next = commands.size();
    }
  };
  std::vector<std::future<void>> others;
  while (others.size() + 1 < std::min(commands.size(), static_cast<std::size_t>(room)))
    others.push_back(std::async(std::launch::async, work));
  work();
  for (std::future<void>& other : others) other.get();
  return results;
}

void Toolchain::require(const ChildResult& result) {
  require_or(
      result,
      "the model does not compile; mend the error above, or put the -I and -D flags that it needs "
      "in CXXFLAGS. If the error is only in code from rcc, use --mode pss, and report it");
}

void Toolchain::require_or(const ChildResult& result, const std::string& message) {
  if (result.succeeded()) return;
  if (result.exit_status == ChildResult::not_started && result.errors.empty()) {
    throw RunError("cannot run the compiler; install " TWSTUDY_COMPILER
                   ", or load its module. For your own model, CXX may name another");
  }
  std::fputs(result.errors.c_str(), stderr);
  if (result.signal != 0) throw RunError("the compiler was killed; it needs about 1 GiB of memory");
  throw InputError(message);
}

}  // namespace tw
