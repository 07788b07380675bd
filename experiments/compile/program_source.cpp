#include "experiments/compile/program_source.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "base/text.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;
using ross::Build;

constexpr const char* does_not_compile =
    "the program does not compile; mend the error above, or put the -I and -D flags that it needs "
    "in CFLAGS or CXXFLAGS";
constexpr const char* is_not_offered =
    "the program has a call that twstudy does not offer; remove it, or if it never runs, build "
    "with "
    "-DTWSTUDY_REFUSE_WHEN_CALLED";
constexpr const char* does_not_link =
    "the program does not link; name all its files and libraries, as in: twstudy build *.c -o "
    "mine.so -- -lz. If what is undefined belongs to ROSS or MPI, twstudy does not offer it";

bool is_in_c(const fs::path& file) { return file.extension() == ".c"; }

bool is_compiled(const fs::path& file) { return has_ending(file, {".c", ".cpp", ".cc", ".cxx"}); }

std::string ross_headers() { return "-I" + internal_file("ross/include").string(); }

Words names_of(Build build) {
  return build == Build::plain ? Words{} : Words{build == Build::logged ? "LOGGED" : "TRACED"};
}

/// A standard of the other language is left out.
Words for_language(Words flags, bool in_c) {
  std::erase_if(flags, [&](const std::string& flag) {
    return flag.starts_with("-std=") && (flag.find("++") == flag.npos) != in_c;
  });
  return flags;
}

}  // namespace

bool is_program_source(const Words& files, const Words& flags, const Toolchain& toolchain) {
  const auto includes_ross = [&](const std::string& file) {
    const Words listing =
        toolchain.for_user(flags).compiler() + Words{ross_headers(), "-MM", "-MG", "-xc++", file};
    return is_compiled(file) &&
           toolchain.run({listing}).front().output.find("twstudy-ross/") != std::string::npos;
  };
  return is_in_c(files.front()) || std::ranges::any_of(files, includes_ross);
}

ProgramSource::ProgramSource(Words files, Words flags, const Toolchain& toolchain)
    : files_(std::move(files)),
      flags_(std::move(flags)),
      own_(toolchain.with_users_program()),
      users_(toolchain.for_user({})) {
  std::erase_if(files_, [](const std::string& file) { return has_ending(file, {".h", ".hpp"}); });
  for (std::string& file : files_) {
    if (std::error_code unreadable; !fs::is_regular_file(file, unreadable) || !std::ifstream(file))
      throw InputError("cannot read " + in_quotes(file) + "; check its name");
    file = fs::absolute(file);
  }
}

ProgramSource::ProgramSource(const std::string& file, const Toolchain& toolchain,
                             const std::string& known_hash)
    : ProgramSource(Words{file}, Words{}, toolchain) {
  hash_ = known_hash.empty() ? hash_of_code() : known_hash;
  folder_ = cache_folder(hash_);
}

ProgramSource::ProgramSource(Words files, Words flags, const Toolchain& toolchain,
                             const Workshop& workshop)
    : ProgramSource(std::move(files), std::move(flags), toolchain) {
  folder_ = workshop.folder();
}

/// Its headers come first, in case the user's flags name those of ROSS or MPI.
Words ProgramSource::compiler_for(const std::string& file, Build build) const {
  const bool in_c = is_in_c(file);
  return own_.program() +
         Words{ross_headers(), "-pipe",
               "-fmacro-prefix-map=" + (fs::path(file).parent_path() / "=").string()} +
         own_.flags_of("ross/runtime", names_of(build) + (in_c ? Words{"IN_C"} : Words{})) +
         words_in_variable(in_c ? "CFLAGS" : "CXXFLAGS") + Words{"-O3"} +
         for_language(flags_, in_c) + Words{in_c ? "-xc" : "-xc++", file};
}

std::string ProgramSource::hash_of_code() const {
  Words command = compiler_for(files_.front(), Build::plain);
  const ChildResult code = own_.run({command + Words{"-E", "-dD", "-w"}}).front();
  Toolchain::require_or(code, does_not_compile);
  command.pop_back();
  std::erase_if(command, [](const std::string& flag) {
    return flag.starts_with("-I") || flag.starts_with("-fmacro-prefix");
  });
  return key_of(command + Words{Toolchain::stamp(), key_of_code(code.output)});
}

/// Adds to `compilations` those that the cache lacks, and to `made` where they are to go.
Words ProgramSource::runtime_objects(Build build, std::vector<Words>& compilations,
                                     std::set<fs::path>& made, const Workshop& workshop) const {
  const fs::path folder = own_.shared_folder();
  Words objects;
  const auto add = [&](const std::string& source, Build with_hooks, const Words& macros) {
    const fs::path object =
        folder / fmt::format("{}-{}.o", source, key_of(names_of(with_hooks) + macros));
    objects.push_back(fs::exists(object) ? object : workshop.draft_of(object));
    if (objects.back() == object || !made.insert(object).second) return;
    compilations.push_back(
        own_.compiler() +
        own_.flags_of("ross/runtime", names_of(with_hooks) + Words{"OF_RUNTIME"}) + macros +
        Words{"-c", internal_file("ross/runtime") / source, "-o", objects.back()});
  };
  add("runtime.cpp", Build::plain, own_.marks());
  add("random.cpp", build, {});
  if (build != Build::plain)
    add("hooks.cpp", Build::plain, build == Build::traced ? Words{"-DTWSTUDY_TRACED"} : Words{});
  return objects;
}

void ProgramSource::build(std::set<Build> builds) {
  std::erase_if(builds, [&](Build build) { return has(build); });
  if (builds.empty()) return;
  const std::string name = fs::path(files_.front()).filename();
  fmt::print(stderr, "twstudy: compiling {}{}\n", one_line(name),
             files_.size() > 1 ? " and " + counted(files_.size() - 1, "other file") : "");
  const Workshop workshop;
  std::vector<Words> compilations;
  std::vector<Words> links;
  std::set<fs::path> made;
  for (const Build build : builds) {
    const Words runtime = runtime_objects(build, compilations, made, workshop);
    const std::string draft = workshop.draft_of(path_of(build));
    Words objects;
    for (const std::string& file : files_) {
      objects.push_back(is_compiled(file) ? draft + key_of({file}) + ".o" : file);
      if (!is_compiled(file)) continue;
      compilations.push_back(compiler_for(file, build) +
                             Words{"-frecord-gcc-switches", "-c", "-o", objects.back()});
      if (build != Build::plain) compilations.back().emplace_back("-w");
    }
    links.push_back(
        users_.linker(objects + runtime) + for_language(flags_, false) +
        own_.flags_of("ross/runtime", {"LINKING"}) +
        Words{"-Wl,--version-script=" + internal_file("sim/module/exports.map").string(), "-o",
              draft});
    made.insert(path_of(build));
  }
  for (Words& command : compilations) command = Toolchain::launcher(workshop.folder()) + command;
  for (const ChildResult& result : own_.run(compilations)) {
    const bool is_refused = result.errors.find("twstudy does not offer") != std::string::npos;
    Toolchain::require_or(result, is_refused ? is_not_offered : does_not_compile);
    std::fputs(result.errors.c_str(), stderr);
  }
  for (const ChildResult& result : own_.run(links)) Toolchain::require_or(result, does_not_link);
  if (!hash_.empty() && hash_of_code() != hash_)
    throw InputError(in_quotes(name) + " was changed while it was in use; run the command again");
  for (const fs::path& file : made) workshop.publish(file);
}

fs::path ProgramSource::file_of(Build wanted) {
  build({wanted});
  return path_of(wanted);
}

}  // namespace tw
